"""A simulated trial is evidence about the real one only if the two agree."""

import numpy as np
import pytest

from rits.client import Client
from rits.simulation import load_scenario
from rits.simulation.built_in import built_in
from rits.simulation.enrolment import enrol
from rits.simulation.looks import Looks, schedule
from rits.simulation.rehearsal import rehearse
from rits.simulation.study import world_of
from tests.support.designs import ROOT

RANDOM_DELAY = {"distribution": "exponential", "mean": 12}


def small(**changes):
    document = built_in("high-snr") | changes
    document["design"] |= {"planned_size": 110, "monitoring": {"first_look": 30}}
    document["design"]["allocation"]["update_every"] = 1 if "delay" not in changes else 4
    return load_scenario(document)


SCENARIOS = {
    "in order": small,
    "dropout": lambda: small(dropout={"high": 0.4}),
    "out of order": lambda: small(dropout={"low": 0.3}, delay=RANDOM_DELAY),
    "example": lambda: load_scenario(ROOT / "examples" / "scenario.yaml"),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_simulated_trial_replayed_over_http_gives_the_same_arms_and_intervals(make_trial, name):
    scenario = SCENARIOS[name]()
    design, batch = scenario.design, enrol(scenario, world_of(scenario), 5, range(3))
    trial = make_trial(design.document() | {"seed": batch.seeds[0].hex()})
    with Client(trial.url, trial.key("irt")) as irt:
        list(rehearse(scenario, irt, design.planned_size, seed=5))

    log = trial.log()
    assert [item["arm"] for item in log] == [design.arms[arm] for arm in batch.arm[0]]
    np.testing.assert_allclose(
        [list(i["propensities"].values()) for i in log], batch.q[0], atol=1e-9
    )

    ended = [event["number"] for event in trial.trail(kind="result")]
    counts = schedule(scenario, "guarded")
    compared = 0
    for method in ("guarded", "published"):
        simulated = [Looks(scenario, batch, e, slice(0, 3)).intervals(method) for e in range(2)]
        for look in np.flatnonzero(counts <= len(ended))[::6]:
            live = trial.monitor(as_of=ended[counts[look] - 1], method=method)
            for mine, (endpoint, spec) in zip(simulated, design.endpoints.items(), strict=True):
                bounds = np.sort(spec.step * np.array([mine.lower[0, look], mine.upper[0, look]]).T)
                rows = live[endpoint]["contrasts"]
                theirs = np.array([(row["lower"], row["upper"]) for row in rows], dtype=float)
                np.testing.assert_allclose(bounds, theirs, atol=1e-9 * spec.width)
                compared += np.isfinite(theirs).sum()
    assert compared > 100
