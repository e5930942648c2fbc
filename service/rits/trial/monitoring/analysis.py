"""From a trial's state to a look, in the endpoints' own units."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from rits.design import Design, EndpointName
from rits.design.options import MonitoringMethod
from rits.schemas.looks import ArmCounts, Interval, Look, LookWarning, Measure, MeasureLook, Stop
from rits.stats import flags
from rits.stats import look as statistics
from rits.stats.confidence_sequences import Intervals, Withheld
from rits.trial.domain.state import State
from rits.trial.monitoring.cohort import Cohort
from rits.trial.monitoring.warnings import endpoint_warnings


def analyse(state: State, method: MonitoringMethod | None = None, **stamp: Any) -> Look:
    """`stamp` says where the data came from: the design's hash, and the trial and event."""
    design, cohort = state.design, Cohort(state)
    method = method or design.monitoring.method
    fits = {name: statistics.look(design, each, method) for name, each in cohort.samples.items()}
    measures = {name: _measure(design, name, fit) for name, fit in fits.items()}
    stop = _stop(state, fits)

    warnings = [c for name in design.endpoints for c in endpoint_warnings(cohort, name, fits[name])]
    if stop.efficacy and stop.winner is None:
        message = "efficacy: the best doses have the same estimate, so there is no one winner."
        warnings.append(LookWarning(code="tied_winner", endpoint="efficacy", message=message))
    if method != design.monitoring.method:
        message = f"A sensitivity analysis: the design's method is {design.monitoring.method}."
        warnings.append(LookWarning(code="other_method", endpoint=None, message=message))

    return Look(
        mode=design.mode,
        name=design.name,
        method=method,
        alpha=design.monitoring.alpha,
        first_look=design.monitoring.first_look,
        planned_size=design.planned_size,
        enrolled=state.enrolled,
        efficacy=measures["efficacy"],
        safety=measures.get("safety"),
        utility=measures.get("utility"),
        arms=_counts(state, cohort),
        stop=stop,
        warnings=warnings,
        **stamp,
    )


def _measure(design: Design, name: Measure, fit: statistics.Look) -> MeasureLook:
    endpoint = None if name == "utility" else design.endpoints[name]
    origin, step = (endpoint.origin, endpoint.step) if endpoint else (0.0, 1.0)
    parts = [endpoint] if endpoint else design.endpoints.values()
    return MeasureLook(
        unit=endpoint.unit if endpoint else None,
        better=endpoint.better if endpoint else "higher",
        margin=endpoint.margin if endpoint else None,
        winsorized=any(part.winsorize for part in parts),
        analysed=len(fit.residuals),
        contrasts=_in_units(design.arms[1:], fit.contrasts, 0.0, step),
        means=_in_units(design.arms, fit.means, origin, step),
    )


def _in_units(arms: Sequence[str], scores: Intervals, origin: float, step: float) -> list[Interval]:
    bounds = (scores.lower, scores.upper) if step > 0 else (scores.upper, scores.lower)
    values = origin + step * np.array([scores.estimate, *bounds]).T
    intervals = []
    for arm, n, row, why in zip(arms, scores.n, values.tolist(), scores.withheld, strict=True):
        estimate, lower, upper = (None if math.isnan(value) else value for value in row)
        withheld: Any = Withheld(why).name.lower() if why else None
        intervals.append(
            Interval(
                arm=arm, n=int(n), estimate=estimate, lower=lower, upper=upper, withheld=withheld
            )
        )
    return intervals


def _stop(state: State, fits: dict[Measure, statistics.Look]) -> Stop:
    design, is_open, contrasts = state.design, state.is_open[1:], fits["efficacy"].contrasts
    doses, margin = design.arms[1:], design.efficacy.score_margin
    efficacy = bool(flags.efficacy(contrasts, margin, is_open))
    winner = int(flags.winner(contrasts, is_open))
    harm = []
    if design.safety:
        harmful = flags.harm(fits["safety"].contrasts, design.safety.score_margin, is_open)
        harm = [doses[dose] for dose in np.flatnonzero(harmful)]
    return Stop(
        efficacy=efficacy,
        futility=bool(flags.futility(contrasts, margin, is_open)),
        winner=doses[winner] if efficacy and winner != flags.NO_WINNER else None,
        harm=harm,
    )


def _counts(state: State, cohort: Cohort) -> list[ArmCounts]:
    design = state.design
    randomized = Counter(p.arm for p in state.participants.values())
    included = Counter(p.arm for p in cohort.participants)
    tally = {
        name: Counter((p.arm, p.status(name)) for p in cohort.participants)
        for name in design.endpoints
    }

    def counts(name: EndpointName, arm: str) -> dict[str, Any]:
        return {
            "analysed": tally[name][arm, "recorded"],
            "pending": tally[name][arm, "pending"],
            "missing": tally[name][arm, "missing"],
        }

    return [
        ArmCounts.model_validate(
            {
                "arm": arm,
                "open": arm not in state.closed_arms,
                "randomized": randomized[arm],
                "excluded": randomized[arm] - included[arm],
                "safety": counts("safety", arm) if design.safety else None,
                **counts("efficacy", arm),
            }
        )
        for arm in design.arms
    ]
