"""From a trial's state to a look."""

from collections import Counter
from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np

from rits.design import EndpointName
from rits.methods import METHOD_TRAITS, MonitoringMethod
from rits.schemas.looks import ArmCounts, Counts, Look, LookWarning, Measure, Stop
from rits.stats import flags
from rits.stats.arrays import Bools, Ints
from rits.stats.intervals.results import Analysis
from rits.stats.recommendation import indistinguishable, looks_harmful, recommended_dose
from rits.trial.domain.state import State
from rits.trial.monitoring.cohort import Cohort, in_follow_up
from rits.trial.monitoring.measures import measure_look
from rits.trial.monitoring.signals import SafetySignals
from rits.trial.monitoring.table_warnings import table_warnings
from rits.trial.monitoring.warnings import endpoint_warnings, same_dose_warnings


def analyse(state: State, method: MonitoringMethod | None = None, **stamp: Any) -> Look:
    """`stamp` says where the data came from: the design's hash, and the trial and event."""
    design, cohort = state.design, Cohort(state)
    method = method or design.monitoring.method
    analyses = cohort.analyse(method, *design.endpoints)
    measures = {name: measure_look(cohort, name, each) for name, each in analyses.items()}
    signals = SafetySignals(cohort)
    stop = _stop(state, analyses, signals)

    warnings = [] if stamp.get("trial") else table_warnings(state, method)
    for name in design.endpoints:
        warnings += endpoint_warnings(cohort, name, analyses[name], method)
    if METHOD_TRAITS[method].tests_dose_response:
        warnings += same_dose_warnings(design)
    warnings += _lost_allocations(state)
    warnings += _remarks(state, method, analyses["efficacy"], stop)

    pending = in_follow_up(state)
    is_complete = state.enrolled >= design.planned_size and not pending
    return Look(
        mode=design.mode,
        name=design.name,
        method=method,
        edition=design.edition,
        primary=flags.primary(design, analyses["efficacy"].effects),
        alpha=design.monitoring.alpha,
        first_look=design.monitoring.first_look,
        planned_size=design.planned_size,
        enrolled=state.enrolled,
        in_follow_up=pending,
        final=cohort.closed or is_complete,
        efficacy=measures["efficacy"],
        safety=measures.get("safety"),
        utility=measures.get("utility"),
        arms=_counts(state, cohort, signals),
        signals=signals.listed,
        stop=stop,
        indistinguishable=_like_recommended(state, analyses, stop),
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
    safety = analyses["safety"].effects.contrasts if design.safety else None
    harm = flags.harm(design, safety, is_open) if safety else np.zeros_like(is_open)
    signalled = signals.from_endpoint | signals.from_reports
    utility = analyses.get("utility", analyses["efficacy"])
    estimates, candidates = utility.effects.contrasts.estimate, is_open & ~signals.from_reports
    best = recommended_dose(design, effects, safety, estimates, signals.from_endpoint, candidates)
    return Stop(
        efficacy=bool(efficacy),
        futility=bool(futility),
        winner=one(flags.winner(design, effects.contrasts, is_open)) if efficacy else None,
        harm=some(harm),
        signal=some(signalled),
        recommended=one(best),
    )


def _like_recommended(state: State, analyses: dict[Measure, Analysis], stop: Stop) -> list[str]:
    if stop.recommended is None:
        return []
    others, utility = state.design.arms[1:], analyses.get("utility", analyses["efficacy"])
    close = indistinguishable(utility, others.index(stop.recommended))
    close &= flags.open_doses(state.design, state.is_open[1:])
    if state.design.safety and state.design.has_target:
        close &= ~looks_harmful(state.design, analyses["safety"].effects.contrasts)
    return [arm for arm in compress(others, close) if arm not in stop.harm + stop.signal]


def _lost_allocations(state: State) -> Iterator[LookWarning]:
    """Nobody chose to leave these people out, so their harm must not go unseen."""
    if not (lost := [p for p in state.participants.values() if p.is_recovered]):
        return
    message = (
        f"A restore lost the propensities of {len(lost)} of the participants, so they are in no "
        "interval and no safety signal. Review their results separately."
    )
    if reported := Counter((event, p.arm) for p in lost for event in p.adverse_events):
        listed = "; ".join(f"{event} in {n} on {arm}" for (event, arm), n in reported.items())
        message += f" Reported among them: {listed}."
    yield LookWarning(code="lost_allocations", endpoint=None, message=message)


def _remarks(
    state: State, method: MonitoringMethod, efficacy: Analysis, stop: Stop
) -> Iterator[LookWarning]:
    open_doses = flags.open_doses(state.design, state.is_open[1:])
    assessed = open_doses & ~np.isnan(efficacy.effects.contrasts.lower)
    if stop.efficacy and stop.winner is None and assessed.any():
        message = "efficacy: the best doses have the same estimate, so there is no one winner."
        yield LookWarning(code="tied_winner", endpoint="efficacy", message=message)
    if method != (own := state.design.monitoring.method):
        message = f"A sensitivity analysis: the design's method is {own}."
        yield LookWarning(code="other_method", endpoint=None, message=message)


def _counts(state: State, cohort: Cohort, signals: SafetySignals) -> list[ArmCounts]:
    design = state.design
    randomized = Counter(p.arm for p in state.participants.values())
    included = Counter(p.arm for p in cohort.participants)
    tally = {
        name: Counter((p.arm, p.status(name)) for p in cohort.participants)
        for name in design.endpoints
    }

    def counts(name: EndpointName, arm: str) -> Counts:
        n = tally[name]
        return Counts(
            analysed=n[arm, "recorded"], pending=n[arm, "pending"], missing=n[arm, "missing"]
        )

    return [
        ArmCounts(
            arm=arm,
            open=arm not in state.closed_arms,
            unopened=arm in state.unopened_arms,
            comparator=arm in design.comparators,
            randomized=randomized[arm],
            excluded=randomized[arm] - included[arm],
            safety=counts("safety", arm) if design.safety else None,
            safety_events=signals.safety_events.get(arm),
            adverse_events={
                name: int(had[cohort.arm == index].sum())
                for name, had in cohort.adverse_events.items()
            },
            **dict(counts("efficacy", arm)),
        )
        for index, arm in enumerate(design.arms)
    ]
