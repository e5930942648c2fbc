"""A measure's results as they were recorded, by arm and by visit."""

from typing import Any

import numpy as np

from rits.design import Endpoint, EndpointName
from rits.schemas.looks import Measure, Observed, ObservedVisit
from rits.stats.arrays import Bools, Floats
from rits.trial.monitoring.cohort import Cohort


def final_results(cohort: Cohort, name: Measure) -> list[Observed]:
    design = cohort.design
    if name == "utility":
        endpoint, values = None, design.utility(*(each.score for each in cohort.samples.values()))
        missing = cohort.missing["efficacy"] | cohort.missing["safety"]
    else:
        endpoint, values = design.endpoints[name], cohort.values[name][:, -1]
        missing = cohort.missing[name]
    return [
        Observed(arm=arm, **_figures(endpoint, values[rows], missing[rows]))
        for arm, rows in _arms(cohort, values)
    ]


def by_visit(cohort: Cohort, name: EndpointName) -> list[ObservedVisit]:
    """Someone has left after a visit if it is their last, and their final result is missing."""
    endpoint = cohort.design.endpoints[name]
    values, missing = cohort.values[name], cohort.missing[name]
    is_recorded = ~np.isnan(values)
    is_recorded[:, -1] &= ~missing
    found = []
    for v, visit in enumerate(endpoint.visits):
        here, stayed = values[:, v], is_recorded[:, v + 1 :].any(axis=1)
        left, imputed = is_recorded[:, v] & missing & ~stayed, ~is_recorded[:, v]
        found += [
            ObservedVisit(
                visit=visit,
                day=cohort.design.visits[visit].day,
                arm=arm,
                left=int((left & rows).sum()),
                left_mean=_mean(here[left & rows]),
                stayed_mean=_mean(here[stayed & rows]),
                **_figures(endpoint, here[rows], imputed[rows]),
            )
            for arm, rows in _arms(cohort, here)
        ]
    return found


def _arms(cohort: Cohort, values: Floats) -> list[tuple[str, Bools]]:
    """Each arm, and who in it has one of these values."""
    known = ~np.isnan(values)
    return [(arm, known & (cohort.arm == index)) for index, arm in enumerate(cohort.design.arms)]


def _figures(endpoint: Endpoint | None, values: Floats, imputed: Bools) -> dict[str, Any]:
    spread: dict[str, Any] = {"median": np.median, "min": np.min, "max": np.max}
    return {key: summary(values) if len(values) else None for key, summary in spread.items()} | {
        "n": len(values),
        "mean": _mean(values),
        "sd": values.std(ddof=1) if len(values) > 1 else None,
        "events": endpoint.count_events(values) if endpoint else None,
        "imputed": int(imputed.sum()),
    }


def _mean(values: Floats) -> float | None:
    return float(values.mean()) if len(values) else None
