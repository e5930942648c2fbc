"""From a trial's state to a look."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from rits.design import EndpointName
from rits.design.options import MonitoringMethod
from rits.schemas.looks import ArmCounts, Look, LookWarning, Measure, Stop
from rits.stats import flags
from rits.stats.arrays import Bools, Ints
from rits.stats.intervals.results import Analysis
from rits.stats.recommendation import recommended_dose
from rits.trial.domain.state import State
from rits.trial.monitoring.cohort import Cohort
from rits.trial.monitoring.measures import measure_look
from rits.trial.monitoring.signals import SafetySignals
from rits.trial.monitoring.table_warnings import table_warnings
from rits.trial.monitoring.warnings import endpoint_warnings


def analyse(state: State, method: MonitoringMethod | None = None, **stamp: Any) -> Look:
    """`stamp` says where the data came from: the design's hash, and the trial and event."""
    design, cohort = state.design, Cohort(state)
    method = method or design.monitoring.method
    analyses = {name: cohort.analyse(name, method) for name in cohort.samples}
    measures = {name: measure_look(cohort, name, each) for name, each in analyses.items()}
    signals = SafetySignals(cohort)
    stop = _stop(state, analyses, signals)

    warnings = [] if stamp.get("trial") else table_warnings(state, method)
    for name in design.endpoints:
        warnings += endpoint_warnings(cohort, name, analyses[name], method)
    warnings += _remarks(state, method, analyses["efficacy"], stop)

    return Look(
        mode=design.mode,
        name=design.name,
        method=method,
        primary=design.monitoring.primary if measures["efficacy"].trend else "doses",
        alpha=design.monitoring.alpha,
        first_look=design.monitoring.first_look,
        planned_size=design.planned_size,
        enrolled=state.enrolled,
        efficacy=measures["efficacy"],
        safety=measures.get("safety"),
        utility=measures.get("utility"),
        arms=_counts(state, cohort),
        signals=signals.listed,
        stop=stop,
        warnings=warnings,
        **stamp,
    )


def _stop(state: State, analyses: dict[Measure, Analysis], signals: SafetySignals) -> Stop:
    design, is_open, effects = state.design, state.is_open[1:], analyses["efficacy"].effects
    doses = design.arms[1:]

    def one(index: Ints) -> str | None:
        return None if index == flags.NO_WINNER else doses[int(index)]

    def some(marked: Bools) -> list[str]:
        return [doses[index] for index in np.flatnonzero(marked)]

    efficacy, futility = flags.efficacy_and_futility(design, effects, is_open)
    safety, harm = None, []
    if design.safety:
        safety = analyses["safety"].effects.contrasts
        harm = some(flags.harm(safety, design.safety.score_margin, is_open))
    utility = analyses.get("utility", analyses["efficacy"]).effects.contrasts.estimate
    candidates = is_open & ~signals.from_reports
    best = recommended_dose(design, effects, safety, utility, signals.from_endpoint, candidates)
    return Stop(
        efficacy=bool(efficacy),
        futility=bool(futility),
        winner=one(flags.winner(effects.contrasts, is_open)) if efficacy else None,
        harm=harm,
        signal=some(signals.from_endpoint | signals.from_reports),
        recommended=one(best),
    )


def _remarks(
    state: State, method: MonitoringMethod, efficacy: Analysis, stop: Stop
) -> Iterator[LookWarning]:
    assessed = state.is_open[1:] & ~np.isnan(efficacy.effects.contrasts.lower)
    if stop.efficacy and stop.winner is None and assessed.any():
        message = "efficacy: the best doses have the same estimate, so there is no one winner."
        yield LookWarning(code="tied_winner", endpoint="efficacy", message=message)
    if method != (own := state.design.monitoring.method):
        message = f"A sensitivity analysis: the design's method is {own}."
        yield LookWarning(code="other_method", endpoint=None, message=message)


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
                "unopened": arm in state.unopened_arms,
                "randomized": randomized[arm],
                "excluded": randomized[arm] - included[arm],
                "safety": counts("safety", arm) if design.safety else None,
                "adverse_events": {
                    name: int(had[cohort.arm == index].sum())
                    for name, had in cohort.adverse_events.items()
                },
                **counts("efficacy", arm),
            }
        )
        for index, arm in enumerate(design.arms)
    ]
