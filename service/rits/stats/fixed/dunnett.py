"""The fixed-design baseline: one look, analysis of covariance, and Dunnett's critical value.

Dunnett (1955), "A multiple comparison procedure for comparing several treatments with a control".
"""

from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, roots_hermitenorm, roots_legendre, stdtrit
from scipy.stats import chi

from rits.stats.fixed.ancova import Ancova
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


def dunnett_intervals(fit: Ancova, shares: tuple[float, ...], alpha: float) -> Intervals:
    """Simultaneous two-sided intervals for each arm minus the control, (..., K − 1).

    The critical value is for the planned `shares` of the control and the doses, as a protocol
    would state it.
    """
    arms = np.eye(fit.count.shape[-1])
    estimate, variance = fit.contrast(arms[1:] - arms[0])
    fewest = np.minimum(fit.count[..., 1:], fit.count[..., :1])
    withheld = np.select(
        [(fewest < 2) | (fit.freedom < 1)[..., None], ~fit.varies[..., None]],
        [Withheld.TOO_FEW_RESULTS, Withheld.NO_VARIATION],
        Withheld.NO,
    )
    distinct, which = np.unique(np.maximum(fit.freedom, 1), return_inverse=True)
    bound = np.array([critical_value(shares, int(each), alpha) for each in distinct])[which]
    radius = bound[..., None] * np.sqrt(np.where(withheld == Withheld.NO, variance, np.nan))
    estimate = np.where(fewest > 0, estimate, np.nan)
    n = np.broadcast_to(fit.count.sum(axis=-1, keepdims=True), estimate.shape)
    return Intervals(n, estimate, estimate - radius, estimate + radius, withheld)
