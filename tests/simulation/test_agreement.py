"""A simulated trial is evidence about the real one only if the two agree."""

import numpy as np
import pytest

from rits.client import Client
from rits.simulation import load_scenario
from rits.simulation.engine.analyses import look_times
from rits.simulation.engine.committee import Committee
from rits.simulation.engine.looks import Looks
from rits.simulation.rehearsal import rehearse
from rits.stats.intervals.methods import METHODS
from tests.support.designs import ROOT
from tests.support.scenarios import ARMS, CALENDAR, merged, scenario_document, trials_of

SEED = 5
SMALL = {"design": {"planned_size": 110, "monitoring": {"first_look": 30}}}
OUT_OF_ORDER = {"dropout": {"low": 0.3}, "delay": {"distribution": "exponential", "mean": 12}}
IN_BLOCKS = {
    "method": "equal",
    "ratio": dict.fromkeys(ARMS, 1) | {"placebo": 2},
    "blocks": {"sizes": [1, 2], "strata": ["site"]},
    "closed_at_start": ["high"],
}


def small(name="high-snr", **changes):
    return load_scenario(merged(scenario_document(name, **SMALL), changes))


SCENARIOS = {
    "in order": small,
    "out of order": lambda: small(**OUT_OF_ORDER, design={"allocation": {"update_every": 4}}),
    "calendar": lambda: small(delay=None, calendar=CALENDAR | {"ramp_weeks": 4}, dropout=0.1),
    "weekly looks": lambda: small(
        "plain", look_every=None, calendar=CALENDAR | {"safety_weeks": 9, "look_every_weeks": 1}
    ),
    "blocks, opening and closing": lambda: small(
        design={"allocation": IN_BLOCKS}, open_after={"high": 31}, close_after={"low": 72}
    ),
    "closed for harm": lambda: small(
        "responders",
        close_on_harm=True,
        dropout=0.2,
        design={"efficacy": {"missing_as": 0}, "allocation": {"weight": 1}},
        truth={"safety": {"means": {"high": 0.6}}},
    ),
    "adverse events": lambda: small(
        close_on_harm=True,
        design={"adverse_events": ["death"], "allocation": {"blocks": {"strata": ["site"]}}},
        truth={"adverse_events": {"death": dict.fromkeys(ARMS, 0.02) | {"high": 0.7}}},
    ),
    "example": lambda: load_scenario(ROOT / "examples" / "scenario.yaml"),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_simulated_trial_replayed_over_http_gives_the_same_arms_and_looks(make_trial, name):
    simulated = SCENARIOS[name]()
    design, batch = simulated.design, trials_of(simulated, 3, SEED)
    trial = make_trial(design.document() | {"mode": "test", "seed": batch.seeds[0].hex()})
    with (
        Client(trial.url, trial.key("irt")) as irt,
        Client(trial.url, trial.key("statistician")) as statistician,
    ):
        list(rehearse(simulated, irt, design.planned_size, SEED, statistician))

    log = trial.log()
    assert [item["arm"] for item in log] == [design.arms[arm] for arm in batch.arm[0]]
    logged = [list(item["propensities"].values()) for item in log]
    np.testing.assert_allclose(logged, batch.q[0], atol=1e-9)
    assert (batch.q[0] == 0).any() == simulated.changes_arms

    looks = Looks(simulated, batch, look_times(simulated, "horizon", batch.timeline), slice(3))
    events = [event["number"] for event in trial.trail(kind="result")]
    sent = np.unique(batch.timeline.results[0]).searchsorted(looks.times[0], side="right")
    reached = np.flatnonzero((sent > 0) & (sent <= len(events)))
    compared = 0
    for method in METHODS:
        committee = Committee(looks, method)
        stop = committee.stop[1][0]
        for look in {*reached[:: 1 + len(reached) // 6].tolist(), stop} & {*reached}:
            live = trial.monitor(as_of=events[sent[look] - 1], method=method)
            compared += compare_intervals(committee, look, live)
            compare_flags(committee, look, live["stop"])
            if look == stop:
                named = [*design.arms[1:], None][committee.recommended[0]]
                assert live["stop"]["recommended"] == named
    assert compared > 50


def compare_intervals(committee, look, live):
    """Returns how many bounds there were."""
    design, count = committee.design, 0
    pairs = [
        (getattr(committee, name).contrasts, live[name]["contrasts"], endpoint)
        for name, endpoint in design.endpoints.items()
    ]
    if committee.efficacy.trend:
        pairs.append((committee.efficacy.trend, [live["efficacy"]["trend"]], design.efficacy))
    for mine, rows, endpoint in pairs:
        bounds = np.sort(endpoint.step * np.array([mine.lower[0, look], mine.upper[0, look]]).T)
        theirs = np.array([(row["lower"], row["upper"]) for row in rows], dtype=float)
        np.testing.assert_allclose(bounds, theirs, rtol=1e-9, atol=1e-9 * endpoint.width)
        count += np.isfinite(theirs).sum()
    return count


def compare_flags(committee, look, live):
    doses = np.array(committee.design.arms[1:])
    signalled = committee.looks.safety_signal | committee.looks.adverse_event_signal
    assert live["signal"] == doses[signalled[0, look]].tolist()
    if not committee.closing[0, look].any():  # the simulator reads these after the closure
        for reason in ("efficacy", "futility"):
            assert live[reason] == committee.reasons[reason][0, look]
