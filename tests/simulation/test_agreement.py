"""A simulated trial is evidence about the real one only if the two agree.

RITS_TEST_DRAWS=200 tries more designs than the suite has time for.
"""

import os
from datetime import date
from functools import cache

import numpy as np
import pytest

from rits.client import Client
from rits.design import Design, Endpoint
from rits.design.options import AllocationOptions, MonitoringOptions
from rits.simulation.engine.analyses import ANALYSES
from rits.simulation.engine.committee import Committee
from rits.simulation.engine.looks import Looks
from rits.simulation.mock import state_at_the_stop
from rits.simulation.rehearsal import Rehearsal, first_trial
from rits.stats import flags
from rits.stats.intervals.methods import METHODS
from rits.trial.monitoring.analysis import analyse
from tests.simulation.drawn_scenarios import drawn_scenario
from tests.support.trials import Trial

DRAWS = range(int(os.environ.get("RITS_TEST_DRAWS", "12")))


@cache
def drawn_trial(seed):
    scenario = drawn_scenario(seed)
    return scenario, first_trial(scenario, seed)


def test_the_draws_use_every_key_of_a_design():
    designs = [drawn_scenario(seed).design for seed in DRAWS]
    for section, drawn in {
        Design: designs,
        Endpoint: [each for design in designs for each in design.endpoints.values()],
        AllocationOptions: [design.allocation for design in designs],
        MonitoringOptions: [design.monitoring for design in designs],
    }.items():
        used = set().union(*(each.model_fields_set for each in drawn))
        assert section.model_fields.keys() - used <= {"seed"}  # which the replay sets


@pytest.mark.parametrize("seed", DRAWS)
def test_a_simulated_trial_replayed_through_the_service_is_the_same_trial(sqlite_service, seed):
    scenario, batch = drawn_trial(seed)
    design = scenario.design
    trial = Trial(*sqlite_service, design.document() | {"seed": batch.seeds[0].hex()})
    if design.has_kits:
        stock_sites(trial, design)
    times = ANALYSES[design.monitoring.method].look_times(scenario, batch.timeline)
    looks = Looks(scenario, batch, times, slice(1))
    committees = {method: Committee(looks, ANALYSES[method]) for method in METHODS}
    bounds = 0
    with (
        Client(trial.url, trial.key("irt")) as irt,
        Client(trial.url, trial.key("statistician")) as statistician,
    ):
        rehearsal = Rehearsal(scenario, batch, irt, statistician)
        for look, time in enumerate(times[0]):
            list(rehearsal.until(time))
            for method, committee in committees.items():
                live = trial.monitor(method=method)
                bounds += compare_intervals(committee, look, live)
                compare_shapes(committee, look, live["efficacy"])
                compare_flags(committee, look, live["stop"])
    assert bounds > 0

    log = trial.log()
    assert [item["arm"] for item in log] == [design.arms[arm] for arm in batch.arm[0]]
    logged = [list(item["propensities"].values()) for item in log]
    np.testing.assert_allclose(logged, batch.q[0], atol=1e-8)


@pytest.mark.parametrize("seed", DRAWS)
def test_a_mock_report_is_of_the_look_at_which_the_simulated_trial_stops(seed):
    scenario, batch = drawn_trial(seed)
    analysis = ANALYSES[scenario.design.monitoring.method]
    looks = Looks(scenario, batch, analysis.look_times(scenario, batch.timeline), slice(1))
    committee = Committee(looks, analysis)
    mock = analyse(state_at_the_stop(scenario, seed), design_hash="").model_dump(mode="json")
    compare_intervals(committee, committee.stop[1][0], mock)
    compare_flags(committee, committee.stop[1][0], mock["stop"])


def stock_sites(trial, design):
    with (
        Client(trial.url, trial.key("manager")) as manager,
        Client(trial.url, trial.key("supply")) as supply,
    ):
        supply.generate_kits(80, expires=date(2099, 1, 1), lot="L1")
        for site in ("101", "102"):
            manager.add_site(site)
            supply.receive(supply.ship(site, counts=dict.fromkeys(design.arms, 40)).shipment)


def compare_intervals(committee, look, live):
    """Returns how many bounds there were."""
    design, count = committee.design, 0
    pairs = [
        (getattr(committee, name).contrasts[0, look], live[name]["contrasts"], endpoint)
        for name, endpoint in design.endpoints.items()
    ]
    if trend := committee.efficacy.trend:
        pairs.append((trend[0, look], [live["efficacy"]["trend"]], design.efficacy))
    for mine, rows, endpoint in pairs:
        bounds = np.sort(endpoint.step * np.array([mine.lower, mine.upper]).T)
        theirs = np.array([(row["lower"], row["upper"]) for row in rows], dtype=float)
        np.testing.assert_allclose(bounds, theirs, rtol=1e-7, atol=1e-7 * endpoint.width)
        count += np.isfinite(theirs).sum()
    return count


def compare_shapes(committee, look, live):
    if shapes := committee.efficacy.shapes:
        mine = [getattr(shapes[0, look], name) for name in ("p_value", "needed", "chance")]
        theirs = [live["shapes"][name] for name in ("p_value", "needed", "chance")]
        np.testing.assert_allclose(mine, np.array(theirs, dtype=float), rtol=1e-6, atol=1e-9)


def compare_flags(committee, look, live):
    design, looks, arms = committee.design, committee.looks, np.array(committee.design.arms[1:])
    signalled = looks.safety_signal | looks.adverse_event_signal
    assert live["signal"] == arms[signalled[0, look]].tolist()
    if committee.safety:
        harm = flags.harm(design, committee.safety.contrasts, looks.is_open)
        assert live["harm"] == arms[harm[0, look]].tolist()
    if not committee.closing[0, look].any():  # the simulator reads these after the closure
        for reason in ("efficacy", "futility"):
            assert live[reason] == committee.reasons[reason][0, look]
    if look == committee.stop[1][0]:
        assert live["recommended"] == [*arms, None][committee.recommended[0]]
