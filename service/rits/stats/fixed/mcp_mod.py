"""The fixed-design baseline for a dose response: MCP-Mod's multiple contrast test, at one look.

Bretz, Pinheiro and Branson (2005), "Combining multiple comparisons and modeling techniques in
dose-response studies".
"""

import numpy as np
from scipy.special import fdtrc, ndtri
from scipy.stats import qmc

from rits.stats.arrays import Floats, Ints
from rits.stats.fixed.ancova import Ancova
from rits.stats.intervals.results import ShapesTest, Withheld

_DIRECTIONS = 2**15
_BINS = 200


def contrast_test(fit: Ancova, shapes: Floats, shares: Floats, alpha: float) -> ShapesTest:
    """One-sided at `alpha`. `shapes` is (J, K), with NaN for an arm that has no dose.

    The contrasts are the best for the trial as it turned out. Their correlations are taken from
    the planned `shares`, (K,), as a protocol would state them.
    """
    on_curve = np.flatnonzero(~np.isnan(shapes[0]))
    shapes, shares = shapes[:, on_curve], shares[on_curve]
    best = _best_contrasts(shapes, fit.covariance[..., on_curve[:, None], on_curve])
    estimate, variance = fit.contrast(best @ np.eye(fit.count.shape[-1])[on_curve])
    too_few = (fit.count[..., on_curve].min(axis=-1) < 2) | (fit.freedom < 1)
    withheld = np.select(
        [too_few, ~fit.varies], [Withheld.TOO_FEW_RESULTS, Withheld.NO_VARIATION], Withheld.NO
    )
    t = estimate / np.sqrt(np.where((withheld == Withheld.NO)[..., None], variance, np.nan))
    planned = _best_contrasts(shapes, np.diag(1 / shares)) / np.sqrt(shares)
    p_value = largest_t_tail(planned, t.max(axis=-1), np.maximum(fit.freedom, 1))
    chance = np.heaviside(alpha - p_value, 0)
    return ShapesTest(t, p_value, np.full(p_value.shape, alpha), chance, withheld)


def _best_contrasts(shapes: Floats, covariance: Floats) -> Floats:
    """For each shape, the contrast with most power if it is the true one, (..., J, K)."""
    precision = np.linalg.inv(covariance)
    weights = precision.sum(axis=-1)
    centre = np.matvec(shapes, weights / weights.sum(axis=-1, keepdims=True))
    contrasts: Floats = (shapes - centre[..., None]) @ precision
    return contrasts


def largest_t_tail(loadings: Floats, largest: Floats, freedom: Ints) -> Floats:
    """The chance that the largest of J statistics passes `largest`, when no dose has an effect.

    Each is a row of `loadings`, (J, d), scaled to length 1, times d standard normals, over one
    estimated sd. Those normals have a direction, which sets the largest statistic's share of their
    length, and apart from it a length, whose square over d and the sd's has an F distribution.
    """
    d = loadings.shape[1]
    directions = ndtri(qmc.Sobol(d, rng=0).random(_DIRECTIONS).clip(1e-12))  # a quadrature
    reach = (_unit(directions) @ _unit(loadings).T).max(axis=1)
    count, edges = np.histogram(reach, _BINS, (-1, 1))
    share, bound = (edges[:-1] + edges[1:]) / 2, largest[..., None]
    longer = fdtrc(d, freedom[..., None], (bound / share) ** 2 / d)
    passes = np.where(bound >= 0, (share > 0) * longer, 1 - (share < 0) * longer)
    tail: Floats = passes @ count / count.sum()
    return tail


def _unit(rows: Floats) -> Floats:
    unit: Floats = rows / np.linalg.norm(rows, axis=-1, keepdims=True)
    return unit
