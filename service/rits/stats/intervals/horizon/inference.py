"""One measure's intervals and tests under `horizon`, from its estimates and the boundary.

Arrays lead with (trials, looks), written `...`. See docs/method.md, "Intervals".
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from rits.design import Design
from rits.schemas.looks import Measure
from rits.stats.arrays import Bools, Floats, Ints
from rits.stats.intervals.horizon import shapes
from rits.stats.intervals.horizon.boundary import Boundary, boundary_for, student_quantile
from rits.stats.intervals.horizon.estimates import FEWEST_RESULTS, Aipw, Estimates
from rits.stats.intervals.horizon.follow_up import Progress, progress
from rits.stats.intervals.horizon.trend import trend_coefficients
from rits.stats.intervals.method import alpha_of_contrast, alpha_of_mean
from rits.stats.intervals.results import Effects, Intervals, ShapesTest, Withheld

_LARGEST_QUANTILE = 1e6  # an interval of more standard errors than this says nothing
_LEAST_INFORMATION = 1e-12


@dataclass(frozen=True)
class Inference:
    design: Design
    measure: Measure
    aipw: Aipw
    closed: bool = False
    excluded: int = 0

    def effects(self) -> Effects:
        """Each arm minus the control and, for efficacy, the tests for a dose response."""
        design, arms = self.design, np.eye(len(self.design.arms))
        information = self._of_the_trial.information[..., 0]
        if self.measure != "efficacy":
            contrasts = self._differences(arms[1:] - arms[0], alpha_of_contrast(design))
            return Effects(contrasts, information=information)
        margin, trend = design.efficacy.score_margin, trend_coefficients(design)
        return Effects(
            self._differences(arms[1:] - arms[0], alpha_of_contrast(design), margin),
            None if trend is None else self._differences(trend[None], design.monitoring.alpha, 0),
            self._shapes_test() if design.has_shapes_test else None,
            information,
        )

    def against_comparators(self) -> Intervals | None:
        """Each dose minus each comparator, (..., comparators, doses)."""
        design, arms = self.design, np.eye(len(self.design.arms))
        if not design.comparator_arms:
            return None
        c = arms[design.dose_arms] - arms[design.comparator_arms, None]
        flat = self._differences(c.reshape(-1, len(arms)), alpha_of_contrast(design))
        return flat[..., np.arange(c[..., 0].size).reshape(c.shape[:2])]

    def means(self) -> tuple[Intervals, Floats]:
        """Each arm's mean, and its σ², (..., K)."""
        c = np.eye(len(self.design.arms))
        estimates, boundary = self.aipw.estimates(c), self._boundary(alpha_of_mean(self.design))
        z, withheld = self._quantile(estimates, self._progress(c), boundary)
        if self.aipw.is_rate and self.design.edition >= 2:
            rate = self._possible_rate(estimates.estimate)
            bounds = wilson(rate, self._effective_size(estimates), z)
            return Intervals(estimates.n, rate, *bounds, withheld), estimates.variance
        found = Intervals(estimates.n, estimates.estimate, *self._bounds(estimates, z), withheld)
        return self._within(found, 0, 1), estimates.variance

    def _differences(self, c: Floats, alpha: float, margin: float | None = None) -> Intervals:
        """With a `margin`, they have the chance of passing it."""
        estimates, boundary, now = self.aipw.estimates(c), self._boundary(alpha), self._progress(c)
        z, withheld = self._quantile(estimates, now, boundary)
        found = Intervals(estimates.n, estimates.estimate, *self._bounds(estimates, z), withheld)
        if margin is not None:
            variance = np.where(withheld == Withheld.NO, estimates.variance, np.nan)
            statistic = (estimates.estimate - margin) * np.sqrt(estimates.n / variance)
            found = replace(found, chance=boundary.chance(statistic, now.information, now.end))
        return self._within(found, -1, 1)

    def _shapes_test(self) -> ShapesTest:
        found, now = shapes.statistics(self.design, self.aipw), self._of_the_trial
        t, boundary = now.information[..., 0], self._boundary(self.design.monitoring.alpha)
        results, varies = self.aipw.results, self._varies
        if self.aipw.is_rate:  # all or none responding on each arm is a plain dose response
            varies = results.vary_within(np.zeros_like(results.sample.arm))
        withheld = _reason(now.is_due[..., 0], found.fewest, found.freedom, varies, t)
        given = np.where(withheld == Withheld.NO, 1.0, np.nan)
        p_value = given * found.p_value
        chance = boundary.chance(-ndtri(p_value), t, now.end[..., 0])
        return ShapesTest(
            z=given[..., None] * found.z,
            p_value=p_value,
            needed=given * ndtr(-boundary.normal_quantile(np.maximum(t, _LEAST_INFORMATION))),
            # The dose that is left out may be the one that works, so futility waits for it.
            chance=np.where(found.lacks_a_dose & (t < 1), np.nan, chance),
            withheld=withheld,
        )

    def _quantile(
        self, estimates: Estimates, now: Progress, boundary: Boundary
    ) -> tuple[Floats, Ints]:
        """z, which is NaN where there is no interval, and the reason for that."""
        t, freedom = now.information, estimates.finals - len(self.design.arms)
        normal = boundary.normal_quantile(np.maximum(t, _LEAST_INFORMATION))
        z = student_quantile(normal, np.maximum(freedom, 1))
        varies = self._varies[..., None] | self.aipw.is_rate
        withheld = _reason(now.is_due, estimates.fewest, freedom, varies, t)
        withheld[(withheld == Withheld.NO) & (z > _LARGEST_QUANTILE)] = Withheld.TOO_EARLY
        return np.where(withheld == Withheld.NO, z, np.nan), withheld

    def _bounds(self, estimates: Estimates, z: Floats) -> tuple[Floats, Floats]:
        """The interval is longer on the side of a skewed estimate's tail."""
        skew = estimates.effect_skew / 2
        if self.design.edition >= 2:
            skew = skew + estimates.noise_skew / 3
        b = z**2 / estimates.n * skew / estimates.variance
        sides = np.maximum([-b, b], 0)
        below, above = sides + np.sqrt(sides**2 + z**2 * estimates.variance / estimates.n)
        return estimates.estimate - below, estimates.estimate + above

    def _within(self, intervals: Intervals, least: float, most: float) -> Intervals:
        if not self.aipw.is_rate:
            return intervals
        lower, upper = np.clip([intervals.lower, intervals.upper], least, most)
        return replace(intervals, lower=lower, upper=upper)

    def _effective_size(self, means: Estimates) -> Floats:
        """How many plain results each arm's rate is worth. Early visits alone count for none."""
        analysed = np.matvec(self.aipw.in_arm, self.aipw.results.analysed.astype(float))
        share_final = np.maximum(means.fewest, 1) / np.maximum(analysed, 1)
        size: Floats = share_final * np.maximum(means.n, 1) / np.maximum(means.inflation, 1)
        return size

    def _possible_rate(self, estimate: Floats) -> Floats:
        """The plain rate stands in where adjustment has taken the estimate to 0 or 1, or beyond."""
        results, in_arm = self.aipw.results, self.aipw.in_arm
        count = np.matvec(in_arm, results.has_final.astype(float))
        plain = np.matvec(in_arm, np.nan_to_num(results.final)) / np.maximum(count, 1)
        return np.where((estimate <= 0) | (estimate >= 1), plain, estimate)

    def _boundary(self, alpha: float) -> Boundary:
        return boundary_for(alpha, self.design.has_final_look)

    def _progress(self, c: Floats) -> Progress:
        concurrent = self.aipw.concurrent(c)
        return progress(self.design, self.aipw.results, concurrent, self.closed, self.excluded)

    @cached_property
    def _of_the_trial(self) -> Progress:
        """Everyone counts toward a comparison that involves no arm."""
        return self._progress(np.zeros((1, len(self.design.arms))))

    @cached_property
    def _varies(self) -> Bools:
        return self.aipw.results.vary_within(self.aipw.results.sample.arm)


def wilson(rate: Floats, size: Floats, z: Floats) -> tuple[Floats, Floats]:
    """The rates that are within `z` of their own standard errors of this one (Wilson, 1927).

    A count of rare events is skewed, so the bound on the side of the nearer end is given up to half
    an event's leeway. Without that, a rate of 2% is missed too often.
    """
    k = z**2 / size

    def lower(observed: Floats) -> Floats:
        p = observed - np.clip((0.5 - observed) / size, 0, observed / 2)
        # The product of the two roots over the greater, which is exactly 0 only at a rate of 0.
        bound: Floats = p**2 / (p + k / 2 + np.sqrt(k * p * (1 - p) + k**2 / 4))
        return bound

    return lower(rate), 1 - lower(1 - rate)


def _reason(is_due: Bools, fewest: Floats, freedom: Floats, varies: Bools, t: Floats) -> Ints:
    reasons = {
        Withheld.BEFORE_FIRST_LOOK: ~is_due,
        Withheld.TOO_FEW_RESULTS: (fewest < FEWEST_RESULTS) | (freedom < 1),
        Withheld.NO_VARIATION: ~varies,
        Withheld.PAST_PLANNED_SIZE: t > 1,
    }
    return np.select(list(reasons.values()), list(reasons), Withheld.NO)
