"""One measure's observed data and intervals, in the endpoint's own units and sign."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rits.design import Endpoint
from rits.schemas.looks import Estimate, Interval, Measure, MeasureLook, Observed
from rits.stats import signals
from rits.stats.arrays import Bools, Floats
from rits.stats.intervals.results import Analysis, Intervals, Withheld
from rits.trial.monitoring.cohort import Cohort

_DESCRIPTION = {"name", "type", "unit", "better", "margin", "alert", "missing_as"}


def measure_look(cohort: Cohort, name: Measure, analysis: Analysis) -> MeasureLook:
    design, effects = cohort.design, analysis.effects
    if name == "utility":
        parts, origin, step = list(design.endpoints.values()), 0.0, 1.0
        description: dict[str, Any] = {"unit": None, "better": "higher", "margin": None}
    else:
        parts = [endpoint := design.endpoints[name]]
        origin, step = endpoint.origin, endpoint.step
        description = {key: getattr(endpoint, key) for key in _DESCRIPTION}
    return MeasureLook(
        **description,
        winsorized=any(part.winsorize for part in parts),
        analysed=len(analysis.residuals),
        observed=_observed(cohort, name),
        contrasts=_by_arm(design.arms[1:], effects.contrasts, 0.0, step),
        means=_by_arm(design.arms, analysis.means, origin, step),
        trend=Estimate(**_in_units(effects.trend[0], 0.0, step)) if effects.trend else None,
    )


def reason(withheld: int) -> Any:
    """The name that replies give it; None if there is an interval."""
    return Withheld(withheld).name.lower() if withheld else None


def _by_arm(arms: Sequence[str], scores: Intervals, origin: float, step: float) -> list[Interval]:
    return [Interval(arm=arm, **_in_units(scores[i], origin, step)) for i, arm in enumerate(arms)]


def _in_units(one: Intervals, origin: float, step: float) -> dict[str, Any]:
    lower, upper = (one.lower, one.upper) if step > 0 else (one.upper, one.lower)
    return {
        "n": int(one.n),
        "estimate": _number(origin + step * one.estimate),
        "lower": _number(origin + step * lower),
        "upper": _number(origin + step * upper),
        "withheld": reason(int(one.withheld)),
        "chance": None if one.chance is None else _number(one.chance),
    }


def _number(value: Any) -> float | None:
    return None if math.isnan(value) else float(value)


def _observed(cohort: Cohort, name: Measure) -> list[Observed]:
    known = cohort.samples[name].known
    if name == "utility":
        values, endpoint = cohort.samples[name].score, None
    else:
        values, endpoint = cohort.values[name], cohort.design.endpoints[name]

    def of(arm: str, chosen: Bools) -> Observed:
        some = values[chosen]
        summaries: dict[str, Any] = {
            "mean": np.mean,
            "median": np.median,
            "min": np.min,
            "max": np.max,
        }
        return Observed.model_validate(
            {key: summary(some) if len(some) else None for key, summary in summaries.items()}
            | {
                "arm": arm,
                "n": len(some),
                "sd": some.std(ddof=1) if len(some) > 1 else None,
                "events": _events(endpoint, some),
                "imputed": int(cohort.declared_missing[name][chosen].sum()),
            }
        )

    return [of(arm, known & (cohort.arm == index)) for index, arm in enumerate(cohort.design.arms)]


def _events(endpoint: Endpoint | None, values: Floats) -> int | None:
    if not signals.has_events(endpoint):
        return None
    return int((values if endpoint.type == "binary" else signals.is_event(endpoint, values)).sum())
