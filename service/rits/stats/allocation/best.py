"""The probability that each of K independent normal utilities is the highest.

p(a) = ∫ pdf_a(u) ∏_{b≠a} cdf_b(u) du, by deterministic quadrature, to better than 1e-8.
A row's answer does not depend on the other rows in its batch.
"""

import numpy as np
from scipy.special import ndtr

from rits.stats.arrays import Floats, Ints

_REACH = 6.5  # sds; the tail beyond holds 4e-11
_SPACING = 0.9  # of the integrand's scale; the trapezoid rule's error is then exp(−2π²/0.81)
_MOST_EVEN_NODES = 400
_CUTS = np.array([-_REACH, -4.5, -3, -1.5, 0, 1, 2, 3, 4.5, _REACH])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def prob_best(mean: Floats, sd: Floats) -> Floats:
    """p, (..., K), from each utility's `mean` and `sd`, (..., K)."""
    shape = mean.shape
    mean, sd = mean.reshape(-1, shape[-1]), sd.reshape(-1, shape[-1])

    # The highest utility is above every arm's lower reach, so integrate from the greatest.
    # Measuring from there also keeps the digits of means that dwarf their sds.
    mean = mean - mean.max(axis=1, keepdims=True)
    mean = mean - (mean - _REACH * sd).max(axis=1, keepdims=True)
    top = mean + _REACH * sd
    # An arm wholly below the start has cdf 1 and pdf 0 throughout.
    contends = top > 0
    slope = contends / sd
    start = np.where(contends, np.maximum(-mean / sd, -_REACH), 4 * _REACH)

    step = _SPACING / np.sqrt((slope * slope).sum(axis=1))
    needed = top.max(axis=1) / step + 2
    if needed.max() <= _MOST_EVEN_NODES:
        p = _trapezoid(start, slope, step, needed.astype(np.intp))
    else:
        p, even = np.empty_like(mean), needed <= _MOST_EVEN_NODES
        p[~even] = _panels(start[~even], slope[~even])
        if even.any():
            p[even] = _trapezoid(start[even], slope[even], step[even], needed[even].astype(np.intp))
    result: Floats = (p / p.sum(axis=1, keepdims=True)).reshape(shape)
    return result


def _density(z: Floats) -> Floats:
    """pdf_a·∏_{b≠a} cdf_b up to each arm's constant, with arms along the first axis."""
    cdf = ndtr(z)
    density = z * z
    density *= -0.5
    np.exp(density, out=density)
    density /= cdf
    density *= cdf.prod(axis=0)
    return density


def _trapezoid(start: Floats, slope: Floats, step: Floats, count: Ints) -> Floats:
    """Even nodes converge exponentially on a smooth integrand that vanishes at both ends."""
    if len(count) == 1:  # the live service, where the bookkeeping would cost more than the sum
        z = start.T + slope.T * step * np.arange(count[0])
        one: Floats = _density(z).sum(axis=1) * slope
        return one
    first = count.cumsum() - count
    node = np.arange(first[-1] + count[-1]) - first.repeat(count)
    z = start.T.repeat(count, axis=1) + (slope.T * step).repeat(count, axis=1) * node
    return np.add.reduceat(_density(z), first, axis=1).T * slope


def _panels(start: Floats, slope: Floats) -> Floats:
    """Gauss–Legendre between cuts at multiples of each arm's sd, for sds that differ a lot."""
    sd = np.divide(1, slope, out=np.zeros_like(slope), where=slope > 0)
    cuts = ((_CUTS - start[..., None]) * sd[..., None]).reshape(len(sd), -1)
    cuts = np.sort(np.maximum(cuts, 0), axis=1)
    half = np.diff(cuts, axis=1)[..., None] / 2
    u = (cuts[:, :-1, None] + half * (_NODES + 1)).reshape(len(sd), -1)
    weights = (half * _WEIGHTS).reshape(len(sd), -1)
    z = start.T[..., None] + slope.T[..., None] * u
    p: Floats = (_density(z) * weights).sum(axis=-1).T * slope
    return p
