"""One measure's observed data and intervals, in the endpoint's own units and sign."""

import math
from collections.abc import Sequence
from typing import Any

from rits.design import Design
from rits.schemas.looks import (
    AgainstComparator,
    Estimate,
    Interval,
    Measure,
    MeasureLook,
    ShapeStatistic,
    ShapesTest,
)
from rits.stats.intervals import results
from rits.stats.intervals.results import Analysis, Intervals, Withheld
from rits.trial.monitoring import observed
from rits.trial.monitoring.cohort import Cohort

_DESCRIPTION = {"name", "type", "unit", "better", "margin", "target", "alert", "missing_as"}


def measure_look(cohort: Cohort, name: Measure, analysis: Analysis) -> MeasureLook:
    design, effects = cohort.design, analysis.effects
    if name == "utility":
        parts, origin, step = list(design.endpoints.values()), 0.0, 1.0
        description: dict[str, Any] = {"unit": None, "better": "higher", "margin": None}
    else:
        parts = [endpoint := design.endpoints[name]]
        origin, step = endpoint.origin, endpoint.step
        description = {key: getattr(endpoint, key) for key in _DESCRIPTION}
        description["by_visit"] = observed.by_visit(cohort, name)
    final = observed.final_results(cohort, name)
    return MeasureLook(
        **description,
        winsorized=any(part.winsorize for part in parts),
        analysed=sum(arm.n for arm in final),
        information=None if effects.information is None else min(float(effects.information), 1),
        observed=final,
        contrasts=_by_arm(design.arms[1:], effects.contrasts, 0.0, step),
        against_comparators=_against_comparators(design, analysis.against_comparators, step),
        means=_by_arm(design.arms, analysis.means, origin, step),
        trend=Estimate(**_in_units(effects.trend[0], 0.0, step)) if effects.trend else None,
        shapes=_shapes(design, effects.shapes) if effects.shapes else None,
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


def _against_comparators(
    design: Design, found: Intervals | None, step: float
) -> list[AgainstComparator]:
    if found is None:
        return []
    return [
        AgainstComparator(
            arm=design.arms[dose],
            comparator=design.arms[comparator],
            **_in_units(found[row, column], 0.0, step),
        )
        for row, comparator in enumerate(design.comparator_arms)
        for column, dose in enumerate(design.dose_arms)
    ]


def _shapes(design: Design, test: results.ShapesTest) -> ShapesTest:
    return ShapesTest(
        statistics=[
            ShapeStatistic(shape=shape.label, z=_number(z))
            for shape, z in zip(design.shapes, test.z, strict=True)
        ],
        p_value=_number(test.p_value),
        needed=_number(test.needed),
        shown=bool(test.shown),
        chance=_number(test.chance),
        withheld=reason(int(test.withheld)),
    )
