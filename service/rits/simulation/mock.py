"""One simulated trial as its committee would find it at the look where it stops."""

import math

from rits.design import Design
from rits.exchange.analysis_table import read_state
from rits.exchange.participants.fields import event_heading, own_heading
from rits.exchange.reading import Reading
from rits.exchange.safe_csv import write_csv
from rits.simulation.engine.analyses import ANALYSES
from rits.simulation.engine.committee import Committee
from rits.simulation.engine.enrolment import Trials
from rits.simulation.engine.looks import Looks
from rits.simulation.limits import check_options, check_work
from rits.simulation.rehearsal import first_trial, identity
from rits.simulation.scenario.document import Scenario
from rits.trial.domain.state import State


def state_at_the_stop(scenario: Scenario, seed: int) -> State:
    """Of the seed's first trial, which is also the first example in its simulation report."""
    design = scenario.design
    check_options(trials=1, seed=seed, jobs=1)
    check_work(scenario, design.monitoring.method)
    trial, analysis = first_trial(scenario, seed), ANALYSES[design.monitoring.method]
    looks = Looks(scenario, trial, analysis.look_times(scenario, trial.timeline), slice(1))
    stop = Committee(looks, analysis).stop
    [time], [randomized] = looks.times[stop], looks.randomized[stop]
    closed = [
        arm for arm, at in zip(design.arms, trial.timeline.closes[0], strict=True) if at < time
    ]
    rows = [
        _baseline(design, trial, index)
        | _results(design, trial, index, time)
        | _adverse_events(scenario, trial, index, time)
        for index in range(randomized)
    ]
    table = write_csv([list(rows[0]), *(list(row.values()) for row in rows)])
    state = read_state(design.model_copy(update={"decimal": "."}), table, Reading())
    state.design, state.closed_arms = design, sorted({*state.closed_arms, *closed})
    return state


def _baseline(design: Design, trial: Trials, index: int) -> dict[str, object]:
    name, site, covariates = identity(design, trial, index)
    chances = zip(design.arms, trial.q[0, index].tolist(), strict=True)
    return {
        "participant_id": name,
        own_heading(design, "site"): site,
        "arm": design.arms[trial.arm[0, index]],
        **{own_heading(design, f"propensity_{arm}"): chance for arm, chance in chances},
        **covariates,
    }


def _results(design: Design, trial: Trials, index: int, time: float) -> dict[str, object]:
    cells: dict[str, object] = {}
    for name, values in trial.people.values.items():
        own, due = values[0, index, trial.arm[0, index]], trial.timeline.results[name][0, index]
        for (_, visit), value, when in zip(design.assessments(name), own, due, strict=True):
            field = own_heading(design, f"{name}_{visit}") if visit else name
            status = "pending" if when > time else "missing" if math.isnan(value) else "recorded"
            cells[field] = float(value) if status == "recorded" else None
            cells[own_heading(design, f"{field}_status")] = status
    return cells


def _adverse_events(scenario: Scenario, trial: Trials, index: int, time: float) -> dict[str, int]:
    kinds = scenario.truth.adverse_events if scenario.truth else {}
    occurs = trial.luck[0, index] < trial.people.risks[0, index, trial.arm[0, index]]
    known = occurs & (trial.timeline.adverse_events[0, index] <= time)
    return {
        event_heading(scenario.design, k): int(has) for k, has in zip(kinds, known, strict=True)
    }
