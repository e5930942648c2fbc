"""Method `horizon`: intervals that may be read at any time up to the planned size.

The formulas are this project's own. They are set out in docs/method.md, "Method horizon".
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from rits.design import Design
from rits.stats.arrays import Bools, Floats
from rits.stats.intervals.horizon import boundary
from rits.stats.intervals.horizon.estimates import Estimates, Looks
from rits.stats.intervals.moments import Sample
from rits.stats.intervals.results import (
    Analysis,
    Effects,
    EffectsForSize,
    Intervals,
    Measure,
    Withheld,
)
from rits.stats.intervals.series import Series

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
    """A `methods.Method`."""

    keeps_first_size = False

    def look(self, design: Design, sample: Sample, missing: Bools, measure: Measure) -> Analysis:
        if not len(sample.arm):
            return self.look(design, _nobody(sample), np.zeros(1, dtype=bool), measure)
        plan, arms, size = _Plan(design, measure), len(design.arms), design.planned_size
        looks = Looks(replace(sample, score=sample.score[None]), (sample.known | missing)[None])
        of_effects, of_means = (
            looks.estimates(each, np.array([plan.binary])).of(0, len(each))
            for each in (plan.coefficients, np.eye(arms))
        )
        critical = np.array(boundary.critical_value(design.monitoring.alpha / arms))
        means = _intervals(design, of_means, critical, size, plan.binary)[0]
        return Analysis(
            plan.effects(of_effects, size)[0],
            _within(means, 0, 1) if plan.binary else means,
            of_means.variance[0],
            *looks.latest(),
        )

    def fit_series(
        self, design: Design, series: Mapping[Measure, Series]
    ) -> dict[Measure, EffectsForSize]:
        together = Series.together(list(series.values()))
        if together is None:
            return {name: self.fit_series(design, {name: series[name]})[name] for name in series}
        plans = [_Plan(design, name) for name in series]
        coefficients = max((plan.coefficients for plan in plans), key=len)
        binary = np.array([plan.binary for plan in plans])
        estimates = together.map(lambda *each: Looks(*each).estimates(coefficients, binary))
        return {
            name: partial(plan.effects, estimates.of(index, len(plan.coefficients)))
            for index, (name, plan) in enumerate(zip(series, plans, strict=True))
        }


def _nobody(empty: Sample) -> Sample:
    """One participant without a result, which gives the same look as none."""
    phi, q = np.ones((1, empty.phi.shape[-1])), np.ones((1, empty.q.shape[-1]))
    return Sample(phi, np.zeros(1, np.intp), q / q.size, np.full(1, np.nan), np.ones(1, np.intp))


class _Plan:
    """The effects that a measure has: each dose minus the control, and then perhaps the trend."""

    def __init__(self, design: Design, measure: Measure) -> None:
        self._design, self._is_efficacy = design, measure == "efficacy"
        self.binary = measure != "utility" and design.endpoints[measure].type == "binary"
        alpha, arms = design.monitoring.alpha, np.eye(len(design.arms))
        tests = [
            (c, alpha / len(arms[1:]), design.efficacy.score_margin) for c in arms[1:] - arms[0]
        ]
        if self._is_efficacy and (trend := trend_coefficients(design)) is not None:
            tests.append((trend, alpha, 0.0))
        self.coefficients, alphas, self._margins = map(np.array, zip(*tests, strict=True))
        self._critical = np.array([boundary.critical_value(each) for each in alphas])

    def effects(self, estimates: Estimates, planned_size: int) -> Effects:
        found = _intervals(self._design, estimates, self._critical, planned_size, self.binary)
        if self._is_efficacy:
            variance = np.where(found.withheld == Withheld.NO, estimates.variance, np.nan)
            z = (found.estimate - self._margins) * np.sqrt(found.n / variance)
            t = _fraction(estimates, planned_size)
            found = replace(found, chance=boundary.chance(self._critical, t, z))
        if self.binary:
            found = _within(found, -1, 1)
        doses = len(self._design.arms) - 1
        trend = found[..., doses:] if len(self.coefficients) > doses else None
        return Effects(found[..., :doses], trend)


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
