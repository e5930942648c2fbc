"""The fixed-design baseline: one look, analysis of covariance, and Dunnett's critical value.

Dunnett (1955), "A multiple comparison procedure for comparing several treatments with a control".
"""

from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, roots_hermitenorm, roots_legendre, stdtrit
from scipy.stats import chi

from rits.stats.arrays import Floats
from rits.stats.intervals.moments import Moments
from rits.stats.intervals.results import Intervals, Withheld

_NORMAL_NODES, _NORMAL_WEIGHTS = roots_hermitenorm(64)
_NODES, _WEIGHTS = roots_legendre(96)


@lru_cache(maxsize=4096)
def critical_value(shares: tuple[float, ...], freedom: int, alpha: float) -> float:
    """What the largest |t| passes with chance `alpha`, for arms whose sizes are as `shares`.

    Given the control's mean and the pooled sd the doses are independent, so two integrals remain.
    """
    sizes = np.array(shares)
    loading = np.sqrt(sizes[1:] / (sizes[1:] + sizes[0]))
    # The pooled sd's logarithm is integrated over, as small values decide a small alpha.
    low, high = np.log([chi.ppf(alpha * 1e-7, freedom), chi.isf(1e-12, freedom)])
    root = np.exp(low + (high - low) * (_NODES + 1) / 2)
    weights = chi.pdf(root, freedom) * root * _WEIGHTS * (high - low) / 2
    shift, spread = _NORMAL_NODES[:, None] * loading, np.sqrt(1 - loading**2)

    def excess(bound: float) -> float:
        reach = (bound * root / np.sqrt(freedom))[:, None, None]
        outside = ndtr((shift - reach) / spread) + ndtr((-shift - reach) / spread)
        some = -np.expm1(np.log1p(-outside.clip(max=1 - 1e-16)).sum(axis=-1))
        return float(weights @ some @ _NORMAL_WEIGHTS / _NORMAL_WEIGHTS.sum() - alpha)

    # It lies between the normal quantile for one dose and Bonferroni's for all.
    bonferroni = -stdtrit(freedom, alpha / (2 * len(loading)))
    return float(brentq(excess, -0.5 * ndtri(alpha / 2), 2 * bonferroni, xtol=1e-8))


def dunnett_intervals(moments: Moments, shares: tuple[float, ...], alpha: float) -> Intervals:
    """Simultaneous two-sided intervals, (..., K − 1), from one intercept an arm and shared slopes.

    The critical value is for the planned `shares`, as a protocol would state it.
    """
    sums = moments.plain.sum(axis=-4)
    count, totals = sums[..., 0, 0], sums[..., 0, 1:]
    means = totals / np.maximum(count, 1)[..., None]
    raw = sums[..., 1:, 1:].sum(axis=-3)
    within = raw - totals.mT @ means
    inverse, rank = _pseudo_inverse(within[..., :-1, :-1], raw[..., :-1, :-1])
    slope = np.matvec(inverse, within[..., :-1, -1])
    residual = within[..., -1, -1] - np.vecdot(slope, within[..., :-1, -1])
    n = count.sum(axis=-1)
    freedom = np.rint(n - (count > 0).sum(axis=-1) - rank).astype(np.intp)

    gaps = means[..., 1:, :] - means[..., :1, :]
    imbalance, fewest = gaps[..., :-1], np.minimum(count[..., 1:], count[..., :1])
    estimate = moments.centre[..., 1:] - moments.centre[..., :1] + gaps[..., -1]
    estimate = np.where(fewest > 0, estimate - np.matvec(imbalance, slope), np.nan)
    withheld = np.select(
        [
            (fewest < 2) | (freedom < 1)[..., None],
            (residual <= 1e-13 * raw[..., -1, -1])[..., None],
        ],
        [Withheld.TOO_FEW_RESULTS, Withheld.NO_VARIATION],
        Withheld.NO,
    )
    freedom, own = np.maximum(freedom, 1), 1 / np.maximum(count, 1)
    leverage = own[..., 1:] + own[..., :1] + np.vecdot(imbalance @ inverse, imbalance)
    variance = np.where(withheld == Withheld.NO, (residual / freedom)[..., None] * leverage, np.nan)
    distinct, which = np.unique(freedom, return_inverse=True)
    bound = np.array([critical_value(shares, int(each), alpha) for each in distinct])[which]
    radius = bound[..., None] * np.sqrt(variance)
    n = np.broadcast_to(n[..., None], estimate.shape)
    return Intervals(n, estimate, estimate - radius, estimate + radius, withheld)


def _pseudo_inverse(scatter: Floats, raw: Floats) -> tuple[Floats, Floats]:
    """With its rank, since a feature may be constant or repeat another, in any units."""
    size = np.sqrt(np.einsum("...ii->...i", raw))
    size = np.where(size > 0, size, 1)
    scale = size[..., :, None] * size[..., None, :]
    values, vectors = np.linalg.eigh(scatter / scale)
    kept = values > 1e-11
    reciprocal = np.divide(1, values, out=np.zeros_like(values), where=kept)
    return (vectors * reciprocal[..., None, :]) @ vectors.mT / scale, kept.sum(axis=-1)
