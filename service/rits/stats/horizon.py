"""Method `horizon`: intervals that may be read at any time up to the planned size.

The formulas are this project's own. They are set out in docs/method.md, "Method horizon".
"""

from dataclasses import replace

import numpy as np

from rits.design import Design
from rits.stats import boundary
from rits.stats.arrays import Bools, Floats
from rits.stats.horizon_estimates import Estimates, Looks
from rits.stats.intervals import Analysis, Effects, EffectsForSize, Intervals, Measure, Withheld
from rits.stats.moments import Sample
from rits.stats.series import Series

_FEWEST_RESULTS = 4
_HALF_EFFECT_DOSE = 0.2  # of the largest, in the trend's saturating shape
_LARGEST_QUANTILE = 1e6  # an interval of more standard errors than this says nothing


def trend_coefficients(design: Design) -> Floats | None:
    """The trend's coefficient for each arm, (K,), or None if the design has no trend.

    They are halfway between a line and a saturating curve, and the positive ones sum to 1.
    """
    if design.dose_values is None:
        return None
    included = np.array([arm not in design.allocation.closed_at_start for arm in design.arms])
    doses = np.array(design.dose_values)[included]
    if not np.ptp(doses):
        return None
    share = doses / doses.max()
    shapes = np.stack([share, share / (share + _HALF_EFFECT_DOSE)])
    shapes -= shapes.mean(axis=1, keepdims=True)
    coefficients = np.zeros(len(included))
    coefficients[included] = (shapes / np.linalg.norm(shapes, axis=1, keepdims=True)).sum(axis=0)
    coefficients /= coefficients[coefficients > 0].sum()
    return coefficients


class Horizon:
    keeps_first_size = False

    def look(self, design: Design, sample: Sample, missing: Bools, measure: Measure) -> Analysis:
        plan, arms = _Plan(design, measure), len(design.arms)
        if not len(sample.arm):
            return self.look(design, _nobody(sample), np.zeros(1, dtype=bool), measure)
        looks = Looks(sample, (sample.known | missing)[None])
        effects = plan.intervals(
            looks.estimates(plan.coefficients, plan.binary), design.planned_size
        )
        estimates = looks.estimates(np.eye(arms), plan.binary)
        critical = np.array(boundary.critical_value(design.monitoring.alpha / arms))
        means = _intervals(design, estimates, critical, design.planned_size, plan.binary)
        means = _within(means, 0, 1) if plan.binary else means
        return Analysis(plan.split(effects[0]), means[0], estimates.variance[0], *looks.latest())

    def fit(self, design: Design, series: Series, measure: Measure) -> EffectsForSize:
        plan = _Plan(design, measure)
        estimates = series.map(lambda *each: Looks(*each).estimates(plan.coefficients, plan.binary))
        return lambda planned_size: plan.split(plan.intervals(estimates, planned_size))


def _nobody(empty: Sample) -> Sample:
    """One participant without a result, which gives the same look as none."""
    phi, q = np.ones((1, empty.phi.shape[-1])), np.ones((1, empty.q.shape[-1]))
    return Sample(phi, np.zeros(1, np.intp), q / q.size, np.full(1, np.nan), np.ones(1, np.intp))


class _Plan:
    """The effects that a measure has: each dose minus the control, and perhaps the trend."""

    def __init__(self, design: Design, measure: Measure) -> None:
        self._design, self._doses = design, len(design.arms) - 1
        self._is_efficacy = measure == "efficacy"
        self.binary = measure != "utility" and design.endpoints[measure].type == "binary"
        rows = list(np.eye(self._doses + 1)[1:] - np.eye(self._doses + 1)[0])
        alphas = [design.monitoring.alpha / self._doses] * self._doses
        margins = [design.efficacy.score_margin] * self._doses
        if self._is_efficacy and (trend := trend_coefficients(design)) is not None:
            rows, alphas, margins = (
                [*rows, trend],
                [*alphas, design.monitoring.alpha],
                [*margins, 0],
            )
        self.coefficients, self._margins = np.array(rows), np.array(margins)
        self._critical = np.array([boundary.critical_value(alpha) for alpha in alphas])

    def intervals(self, estimates: Estimates, planned_size: int) -> Intervals:
        found = _intervals(self._design, estimates, self._critical, planned_size, self.binary)
        if self._is_efficacy:
            variance = np.where(found.withheld == Withheld.NO, estimates.variance, np.nan)
            z = (found.estimate - self._margins) * np.sqrt(found.n / variance)
            t = _fraction(estimates, planned_size)
            found = replace(found, chance=boundary.chance(self._critical, t, z))
        return _within(found, -1, 1) if self.binary else found

    def split(self, intervals: Intervals) -> Effects:
        has_trend = len(self.coefficients) > self._doses
        trend = intervals[..., self._doses :] if has_trend else None
        return Effects(intervals[..., : self._doses], trend)


def _fraction(estimates: Estimates, planned_size: int) -> Floats:
    """t: the share of the planned participants whose follow-up has ended."""
    return (estimates.n + estimates.missing) / planned_size


def _intervals(
    design: Design, estimates: Estimates, critical: Floats, planned_size: int, binary: bool
) -> Intervals:
    n, t, freedom = estimates.n, _fraction(estimates, planned_size), estimates.n - len(design.arms)
    z = boundary.quantile(critical, np.maximum(t, 1 / planned_size), np.maximum(freedom, 1))
    reasons = {
        Withheld.BEFORE_FIRST_LOOK: n < design.monitoring.first_look,
        Withheld.TOO_FEW_RESULTS: (estimates.fewest < _FEWEST_RESULTS) | (freedom < 1),
        Withheld.NO_VARIATION: ~(estimates.varies | binary),
        Withheld.PAST_PLANNED_SIZE: t > 1,
        Withheld.TOO_EARLY: z > _LARGEST_QUANTILE,
    }
    withheld = np.select(list(reasons.values()), list(reasons), Withheld.NO)

    # The interval is longer on the side of a skewed effect's tail.
    squared = np.where(withheld == Withheld.NO, z, np.nan) ** 2 / n
    skew = squared * estimates.third_moment / (2 * estimates.variance)
    sides = np.maximum([-skew, skew], 0)
    below, above = sides + np.sqrt(sides**2 + squared * estimates.variance)
    estimate = estimates.estimate
    return Intervals(n, estimate, estimate - below, estimate + above, withheld)


def _within(intervals: Intervals, least: float, most: float) -> Intervals:
    lower, upper = np.clip([intervals.lower, intervals.upper], least, most)
    return replace(intervals, lower=lower, upper=upper)
