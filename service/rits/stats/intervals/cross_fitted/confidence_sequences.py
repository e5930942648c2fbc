"""Asymptotic confidence sequences: intervals that may be read after every result.

The radius is the normal-mixture one that Kanrar, Li, Ghodsi and Gamalo use. Each function takes
`Estimates` of any shape and the alpha of one interval, and gives `Intervals` of that shape.
"""

import math

import numpy as np
from scipy.special import lambertw

from rits.stats.arrays import Floats
from rits.stats.intervals.cross_fitted.aipw import Estimates
from rits.stats.intervals.results import Intervals, Withheld


def guarded_variance(estimates: Estimates) -> Floats:
    """σ². A rarely sampled arm may not yet have shown its large weighted residuals, so the sample
    variance is raised halfway to the one that the propensities imply."""
    v = estimates.sample_variance
    return np.maximum(v, (v + estimates.design_variance) / 2)


def guarded(estimates: Estimates, alpha: float, first_look: int, planned_size: int) -> Intervals:
    """The interval that is tightest halfway from the first look to the planned size."""
    variance = guarded_variance(estimates)
    tightest_at = (first_look + planned_size) / 2
    tuning = (-lambertw(-(alpha**2) / math.e, -1).real - 1) / tightest_at
    with np.errstate(divide="ignore"):
        return _intervals(estimates, variance, tuning / variance, alpha, first_look)


def published(
    estimates: Estimates, alpha: float, first_look: int, first_variance: Floats
) -> Intervals:
    """The paper's interval, tuned by the sample variance at the first look."""
    log_term = -2 * np.log(alpha)
    tuning = (log_term + np.log(log_term) + 1) / (first_look * np.log(max(first_look, math.e)))
    with np.errstate(divide="ignore", invalid="ignore"):
        rho2 = tuning / np.sqrt(first_variance)
    return _intervals(estimates, estimates.sample_variance, rho2, alpha, first_look)


def _intervals(
    estimates: Estimates, variance: Floats, rho2: Floats, alpha: float, first_look: int
) -> Intervals:
    n, estimate = estimates.n, estimates.estimate
    withheld = np.select(
        [n < first_look, ~estimates.enough, variance <= estimates.rounding],
        [Withheld.BEFORE_FIRST_LOOK, Withheld.TOO_FEW_RESULTS, Withheld.NO_VARIATION],
        Withheld.NO,
    )
    rho2 = np.where(withheld == Withheld.NO, rho2, np.nan)
    spread = n * variance * rho2 + 1
    radius = np.sqrt(2 * spread * np.log(np.sqrt(spread) / alpha) / (n**2 * rho2))
    return Intervals(n, estimate, estimate - radius, estimate + radius, withheld)
