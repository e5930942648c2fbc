"""From a trial's state to its dose-response curve, in the efficacy endpoint's own units."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rits.design import Design, Endpoint
from rits.errors import Conflict
from rits.methods import MonitoringMethod
from rits.schemas.dose_response import CurvePoint, DoseResponse, ModelFit
from rits.schemas.looks import LookWarning
from rits.stats.arrays import Bools, Floats
from rits.stats.dose_response import curve as curves
from rits.stats.intervals.results import Analysis, Withheld
from rits.trial.domain.state import State
from rits.trial.monitoring.cohort import Cohort
from rits.trial.monitoring.measures import reason
from rits.trial.monitoring.table_warnings import table_warnings
from rits.trial.monitoring.warnings import endpoint_warnings, same_dose_warnings

_NOTE = (
    f"The {curves.LEVEL:.0%} bands are for one look. Unlike the intervals, they do not allow for "
    "looking again, or for having stopped on a flag."
)


def dose_response(
    state: State, method: MonitoringMethod | None = None, **stamp: Any
) -> DoseResponse:
    """`stamp` is as for a look. Only the arms with a dose and an interval are fitted."""
    design, endpoint = state.design, state.design.efficacy
    if design.dose_values is None:
        raise Conflict.at("doses", "the curve needs the design to give each arm's dose as a number")
    cohort, method = Cohort(state), method or design.monitoring.method
    analysis = cohort.analyse(method, "efficacy")["efficacy"]
    doses, withheld = np.array(design.dose_values), analysis.means.withheld
    lacking = ~np.isnan(doses) & (withheld != Withheld.NO)
    fitted = ~np.isnan(doses) & ~lacking

    warnings = [] if stamp.get("trial") else table_warnings(state, method)
    warnings += endpoint_warnings(cohort, "efficacy", analysis, method)
    warnings += same_dose_warnings(design)
    if fitted[0] and doses[fitted].any():
        found = _fit(design, analysis, doses[fitted], fitted)
        warnings += _remarks(design, analysis, fitted, lacking)
    else:
        found = {"withheld": reason(withheld[lacking][0])}
    return DoseResponse(
        mode=design.mode,
        name=design.name,
        method=method,
        type=endpoint.type,
        unit=endpoint.unit,
        better=endpoint.better,
        margin=endpoint.margin,
        target=design.target,
        level=curves.LEVEL,
        draws=curves.DRAWS,
        note=_NOTE,
        warnings=warnings,
        **found,
        **stamp,
    )


def _fit(design: Design, analysis: Analysis, doses: Floats, fitted: Bools) -> dict[str, Any]:
    endpoint, means = design.efficacy, analysis.means.estimate[fitted]
    g, variance = analysis.pseudo_outcomes[:, fitted], analysis.mean_variance[fitted]
    covariance = curves.covariance_of_means(g, variance)
    curve = curves.fit_curve(doses, means, covariance, endpoint.score_target)

    def target(dose: float) -> float | None:
        return float(dose) if design.target and math.isfinite(dose) else None

    return {
        "arms": [design.arms[arm] for arm in np.flatnonzero(fitted)],
        "doses": doses.tolist(),
        "estimates": _in_units(endpoint, means).tolist(),
        "covariance": (covariance * endpoint.width**2).tolist(),
        "models": {
            name: ModelFit(
                criterion=model.criterion,
                fitted=_in_units(endpoint, model.fitted).tolist(),
                target_dose=target(model.target_dose),
                weight=model.weight,
            )
            for name, model in curve.models.items()
        },
        "curve": _points(endpoint, curve),
        "target_dose": target(curve.target_dose),
        "target_dose_lower": target(curve.target_band[0]),
        "target_dose_upper": target(curve.target_band[1]),
        "share_without_target": curve.share_without_target if design.target else None,
    }


def _in_units(endpoint: Endpoint, scores: Floats) -> Floats:
    return endpoint.origin + endpoint.step * scores


def _points(endpoint: Endpoint, curve: curves.Curve) -> list[CurvePoint]:
    band = np.sort(_in_units(endpoint, curve.band), axis=0)
    values = np.vstack([_in_units(endpoint, curve.estimate), band])
    return [
        CurvePoint(dose=dose, estimate=estimate, lower=lower, upper=upper)
        for dose, estimate, lower, upper in zip(
            curve.doses, *endpoint.possible_means(values), strict=True
        )
    ]


def _remarks(
    design: Design, analysis: Analysis, fitted: Bools, lacking: Bools
) -> Iterator[LookWarning]:
    def remark(code: str, text: str) -> LookWarning:
        return LookWarning(code=code, endpoint="efficacy", message=f"efficacy: {text}")

    if not design.target:
        key = "target" if design.has_target else "margin"
        yield remark("no_margin", f"there is no target dose, since the design sets no {key}.")
    if left_out := [design.arms[arm] for arm in np.flatnonzero(lacking)]:
        text = f"the curve leaves out {', '.join(left_out)}, for want of an interval."
        yield remark("arms_left_out", text)
    if np.ptp(analysis.means.n[fitted]):
        text = "the arms were not all open together, so drift over time could bend the curve."
        yield remark("not_concurrent", text)
