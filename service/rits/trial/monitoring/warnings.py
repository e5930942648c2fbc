"""Signs that an endpoint's intervals deserve less trust."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import chdtrc

from rits.design import Endpoint, EndpointName
from rits.schemas.looks import LookWarning
from rits.stats.arrays import Floats
from rits.stats.confidence_sequences import Intervals, Withheld
from rits.stats.look import Look
from rits.stats.moments import response
from rits.trial.monitoring.cohort import Cohort

_SKEWNESS = 3
_OUTSIDE_RANGE = 0.2
_DROPOUT_GAP, _DROPOUT_P = 0.1, 0.05
_FEWEST_RESULTS = 10


def endpoint_warnings(cohort: Cohort, name: EndpointName, look: Look) -> list[LookWarning]:
    found = [
        *_dropout(cohort, name),
        *_range(cohort, name),
        *_skewness(cohort.design.endpoints[name], look.residuals),
        *_separation(cohort.design.arms[1:], look.contrasts),
    ]
    return [
        LookWarning(code=code, endpoint=name, message=f"{name}: {text}") for code, text in found
    ]


def _skewness(endpoint: Endpoint, residuals: Floats) -> Iterator[tuple[str, str]]:
    if len(residuals) < _FEWEST_RESULTS or residuals.std() < 1e-12:
        return
    standard = (residuals - residuals.mean()) / residuals.std()
    skewness = np.sign(endpoint.step) * np.mean(standard**3)
    if abs(skewness) <= _SKEWNESS:
        return
    if endpoint.type == "binary":
        advice = "One of the two outcomes is too rare for them; read the counts themselves."
    elif endpoint.winsorize:
        advice = "Check the extreme results."
    else:
        advice = "Check the extreme results, and compare with a winsorized analysis."
    risk = "so intervals may miss far more often than alpha"
    yield "skewness", f"the residuals have skewness {skewness:.1f}, {risk}. {advice}"


def _separation(doses: Sequence[str], contrasts: Intervals) -> Iterator[tuple[str, str]]:
    """Every result on a dose is one value, and on the control another: plain, but no flag."""
    apart = (contrasts.withheld == Withheld.NO_VARIATION) & (np.abs(contrasts.estimate) > 1e-6)
    if apart.any():
        yield (
            "no_variation",
            f"results on {', '.join(np.array(doses)[apart])} differ from the control's without "
            "varying, so there is no interval and no flag can be raised. Read the estimates.",
        )


def _dropout(cohort: Cohort, name: EndpointName) -> Iterator[tuple[str, str]]:
    """Pearson's chi-square test, among those randomized up to the last with a result."""
    analysed, due = response(cohort.samples[name])
    arms, analysed, due = np.array(cohort.design.arms)[due > 0], analysed[due > 0], due[due > 0]
    if len(due) < 2 or np.ptp(rates := analysed / due) < _DROPOUT_GAP:
        return
    pooled = analysed.sum() / due.sum()
    statistic = (due * (rates - pooled) ** 2).sum() / (pooled * (1 - pooled))
    if chdtrc(len(due) - 1, statistic) < _DROPOUT_P:
        by_arm = ", ".join(f"{arm} {1 - rate:.0%}" for arm, rate in zip(arms, rates, strict=True))
        yield (
            "differential_dropout",
            f"dropout or delay differs by arm (no result for {by_arm}). The weights allow for "
            "dropout that depends on the arm, but not on the unseen value.",
        )


def _range(cohort: Cohort, name: EndpointName) -> Iterator[tuple[str, str]]:
    endpoint, values = cohort.design.endpoints[name], cohort.values[name]
    low, high = endpoint.range
    known, outside = np.isfinite(values).sum(), ((values < low) | (values > high)).sum()
    if known >= _FEWEST_RESULTS and outside > _OUTSIDE_RANGE * known:
        effect = "they are clamped to it" if endpoint.winsorize else "the prior assumes otherwise"
        yield (
            "outside_range",
            f"{outside} of {known} results are outside the range {low:g} to {high:g}, and "
            f"{effect}. Check the unit.",
        )
