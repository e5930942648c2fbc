"""Signs that a look's intervals deserve less trust. See docs/method.md, "Warnings"."""

from collections.abc import Iterator

import numpy as np
from scipy.special import betaincc, chdtrc

from rits.design import Design, Endpoint, EndpointName
from rits.design.arm_warnings import sharing_a_number
from rits.methods import METHOD_TRAITS, MethodTraits, MonitoringMethod
from rits.schemas.looks import LookWarning
from rits.stats.arrays import Floats
from rits.stats.intervals.results import Analysis, Intervals, Withheld
from rits.stats.intervals.sample import response
from rits.trial.monitoring.cohort import Cohort

_SKEWNESS = 3
_DOMINANT_SHARE = 1 / 3
_OUTSIDE_RANGE = 0.2
_DROPOUT_GAP, _DROPOUT_P = 0.1, 0.05
_FEWEST_RESULTS = 10
_BEYOND_CHANCE = 0.001  # a p-value
_MOST_NAMED = 5
_UNINFORMATIVE = 10  # an interval's width, in ranges
_ROUNDING = 1e-12  # on the score scale


def endpoint_warnings(
    cohort: Cohort, name: EndpointName, analysis: Analysis, method: MonitoringMethod
) -> list[LookWarning]:
    found = [
        *_dropout(cohort, name, METHOD_TRAITS[method]),
        *_pending_at_close(cohort, name),
        *_range(cohort, name),
        *_skewness(cohort.design.endpoints[name], analysis.residuals),
        *_dominant_results(cohort, name),
        *_separation(cohort, name, analysis.effects.contrasts),
        *_before_randomization(cohort, name),
    ]
    if METHOD_TRAITS[method].bounded:
        found += _beyond_horizon(analysis.effects.contrasts, method)
        found += _uninformative(analysis.effects.contrasts, method)
    return [
        LookWarning(code=code, endpoint=name, message=f"{name}: {text}") for code, text in found
    ]


def same_dose_warnings(design: Design) -> list[LookWarning]:
    """Such as once and twice daily, whose means would be fitted as one."""
    advice = "Give each a number of its own" + (", or leave one out" * (design.edition >= 2))
    return [
        LookWarning(
            code="same_dose",
            endpoint="efficacy",
            message=f"efficacy: {' and '.join(arms)} have the same number in `doses`, {dose:g}, so "
            "the curve and the test of a dose response take them for one dose. Read each arm's own "
            f"interval. {advice} in a later design.",
        )
        for dose, arms in sharing_a_number(design).items()
    ]


def _pending_at_close(cohort: Cohort, name: EndpointName) -> Iterator[tuple[str, str]]:
    if count := (cohort.pending[name] & cohort.missing[name]).sum():
        stand_in = cohort.design.endpoints[name].missing_as
        so = "" if stand_in is None else f", and so as {stand_in:g}"
        yield (
            "pending_at_close",
            f"the trial closed without the final result of {count} of its participants. Each "
            f"counts as missing{so}, which eases the boundary. Alpha is kept only if the results "
            "so far played no part in closing it before theirs were in.",
        )


def _beyond_horizon(contrasts: Intervals, method: str) -> Iterator[tuple[str, str]]:
    if (contrasts.withheld == Withheld.PAST_PLANNED_SIZE).any():
        yield (
            "past_planned_size",
            f"there are more results than `planned_size`, beyond which `{method}` gives no "
            "interval. Check the size in the design, or use the method `guarded`, which holds at "
            "any size.",
        )


def _uninformative(contrasts: Intervals, method: str) -> Iterator[tuple[str, str]]:
    if (contrasts.upper - contrasts.lower > _UNINFORMATIVE).any():
        yield (
            "uninformative",
            "an interval is many times as wide as the endpoint's range, so it says nothing yet. "
            f"That is usual under `{method}` while few of the planned results are in.",
        )


def _dominant_results(cohort: Cohort, name: EndpointName) -> Iterator[tuple[str, str]]:
    """One result holds much of its arm's sum of squares, and Grubbs's test says it is no fluke."""
    endpoint, sample = cohort.design.endpoints[name], cohort.samples[name]
    if not endpoint.has_outliers:
        return
    found = []
    for index, arm in enumerate(cohort.design.arms):
        rows = np.flatnonzero(sample.known & (sample.arm == index))
        if (n := len(rows)) < _FEWEST_RESULTS or np.ptp(scores := sample.score[rows]) < _ROUNDING:
            continue
        squares = (scores - scores.mean()) ** 2
        share, row = squares.max() / squares.sum(), rows[squares.argmax()]
        p = n * betaincc(0.5, (n - 2) / 2, min(share * n / (n - 1), 1))
        if share >= _DOMINANT_SHARE and p < _BEYOND_CHANCE:
            who, value = cohort.participants[row].participant_id, cohort.values[name][row, -1]
            found.append(f"{value:g}, of {who}, is {share:.0%} of the variance on {arm}")
    if found:
        remedies = ["`winsorize` limits the pull of such results"] * (not endpoint.winsorize)
        remedies += ["`alert` counts them as events"] * (
            name == "safety" and endpoint.alert is None
        )
        advice = f" In a design, {', and '.join(remedies)}." if remedies else ""
        yield (
            "dominant_result",
            f"one result carries much of an arm's variance ({'; '.join(found)}), so intervals may "
            f"miss more often than alpha. Check it.{advice}",
        )


def _before_randomization(cohort: Cohort, name: EndpointName) -> Iterator[tuple[str, str]]:
    """A test trial may replay old data, and a table has no dates."""
    if cohort.design.mode != "live":
        return
    assessments = cohort.design.assessments(name)
    early = [
        p.participant_id
        for p in cohort.participants
        if any(
            (result := p.result(*each)) and p.predates_randomization(result["observed_at"])
            for each in assessments
        )
    ]
    if early:
        more = f" and {len(early) - _MOST_NAMED} more" if len(early) > _MOST_NAMED else ""
        yield (
            "before_randomization",
            f"the result is dated before randomization for {', '.join(early[:_MOST_NAMED])}{more}. "
            "Check the date, and that it is not a baseline value or another participant's.",
        )


def _skewness(endpoint: Endpoint, residuals: Floats) -> Iterator[tuple[str, str]]:
    if len(residuals) < _FEWEST_RESULTS or residuals.std() < _ROUNDING:
        return
    standard = (residuals - residuals.mean()) / residuals.std()
    skewness = np.sign(endpoint.step) * np.mean(standard**3)
    if abs(skewness) <= _SKEWNESS:
        return
    risk = "so intervals may miss far more often than alpha"
    yield "skewness", f"the residuals have skewness {skewness:.1f}, {risk}. {endpoint.skew_advice}"


def _separation(
    cohort: Cohort, name: EndpointName, contrasts: Intervals
) -> Iterator[tuple[str, str]]:
    """Every result on a dose is one value, and on the control another: plain, but no flag."""
    sample, doses = cohort.samples[name], cohort.design.arms[1:]
    analysed = sample.in_arm[sample.known]
    means = sample.score[sample.known] @ analysed / np.maximum(analysed.sum(axis=0), 1)
    apart = (contrasts.withheld == Withheld.NO_VARIATION) & (np.abs(means[1:] - means[0]) > 1e-6)
    if apart.any():
        yield (
            "no_variation",
            f"results on {', '.join(np.array(doses)[apart])} differ from the control's without "
            "varying, so there is no interval and no flag can be raised. Read the estimates.",
        )


def _dropout(cohort: Cohort, name: EndpointName, method: MethodTraits) -> Iterator[tuple[str, str]]:
    """Pearson's chi-square test, among those randomized up to the last with a result."""
    analysed, due = response(cohort.samples[name])
    arms, analysed, due = np.array(cohort.design.arms)[due > 0], analysed[due > 0], due[due > 0]
    if len(due) < 2 or np.ptp(rates := analysed / due) < _DROPOUT_GAP:
        return
    pooled = analysed.sum() / due.sum()
    statistic = (due * (rates - pooled) ** 2).sum() / (pooled * (1 - pooled))
    if chdtrc(len(due) - 1, statistic) < _DROPOUT_P:
        by_arm = ", ".join(f"{arm} {1 - rate:.0%}" for arm, rate in zip(arms, rates, strict=True))
        has_visits = method.uses_visits and cohort.design.endpoints[name].visit_count > 1
        known = "the arm or on earlier results" if has_visits else "the arm"
        yield (
            "differential_dropout",
            f"dropout or delay differs by arm (no result for {by_arm}). The weights allow for "
            f"dropout that depends on {known}, but not on the unseen value.",
        )


def _range(cohort: Cohort, name: EndpointName) -> Iterator[tuple[str, str]]:
    endpoint, values = cohort.design.endpoints[name], cohort.values[name]
    low, high = endpoint.range
    known, outside = np.isfinite(values).sum(), ((values < low) | (values > high)).sum()
    if known >= _FEWEST_RESULTS and outside > _OUTSIDE_RANGE * known:
        effect = ", and they are clamped to it" if endpoint.winsorize else ""
        if not effect and cohort.design.allocation.method != "equal":
            effect = ", and the allocation's prior assumes otherwise"
        yield (
            "outside_range",
            f"{outside} of {known} results are outside the range {low:g} to {high:g}"
            f"{effect}. Check the unit.",
        )
