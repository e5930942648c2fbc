"""Looks at a trial whose arms or size change."""

import numpy as np
import pytest

from rits.stats.intervals.methods import METHODS
from tests.support.backends import on_sqlite
from tests.support.looks import DOSES
from tests.support.trials import numbers, ok


def amend(trial, **changes):
    ok(trial.post("statistician", "/amendments", design=trial.document | changes, reason="Budget"))


@pytest.fixture(scope="module")
def opened_late(make_trial):
    """The looks, by method, before the high dose opens at 40 and after 50 more."""
    allocation = {"method": "equal", "closed_at_start": ["high dose"]}
    trial = make_trial(allocation=allocation, doses=DOSES)
    trial.enrol(40)
    before = {method: trial.monitor(method=method) for method in METHODS}
    ok(trial.decide("open_arm", arm="high dose"))
    trial.enrol(50)
    return before, {method: trial.monitor(method=method) for method in METHODS}


@on_sqlite
@pytest.mark.parametrize("method", METHODS)
def test_a_dose_that_is_yet_to_open_holds_back_no_flag(opened_late, method):
    look = opened_late[0][method]
    assert [(c["n"], c["withheld"]) for c in look["efficacy"]["contrasts"]] == [
        (40, None),
        (0, "before_first_look"),
    ]
    assert (look["arms"][2]["unopened"], look["stop"]["recommended"]) == (True, "low dose")


@on_sqlite
@pytest.mark.parametrize("method", METHODS)
def test_a_dose_that_opens_late_is_compared_with_concurrent_controls(opened_late, method):
    low, high = opened_late[1][method]["efficacy"]["contrasts"]
    assert (low["n"], high["n"]) == (90, 50)
    assert high["lower"] < -40 < high["upper"]


@on_sqlite
def test_a_dose_that_opens_late_stays_out_of_the_trend(opened_late):
    efficacy = opened_late[1]["horizon"]["efficacy"]
    assert efficacy["trend"]["estimate"] == pytest.approx(efficacy["contrasts"][0]["estimate"])


@on_sqlite
def test_a_dose_has_its_share_of_alpha_before_it_opens(opened_late, make_trial):
    """The same participants, in a trial without that dose and with half the alpha."""
    arms, monitoring = ["placebo", "low dose"], {"alpha": 0.025}
    trial = make_trial(arms=arms, allocation={"method": "equal"}, monitoring=monitoring)
    trial.enrol(40)
    [expected] = trial.monitor()["efficacy"]["contrasts"]
    assert opened_late[0]["guarded"]["efficacy"]["contrasts"][0] == pytest.approx(expected)


def test_guarded_keeps_its_first_tuning_and_its_earlier_looks(make_trial):
    trial = make_trial(allocation={"floor": 0.3})
    trial.enrol(40)
    before = trial.monitor()
    amend(trial, planned_size=2000)
    after = trial.monitor()
    assert (after["planned_size"], np.isfinite(numbers(after)).all()) == (2000, True)
    np.testing.assert_array_equal(numbers(after), numbers(before))
    assert trial.monitor(as_of=before["as_of"]) == before


@on_sqlite
def test_horizon_follows_a_size_that_was_amended_before_the_first_look(make_trial):
    options = {"monitoring": {"method": "horizon"}}
    amended, planned = make_trial(**options), make_trial(**options, planned_size=80)
    amended.enrol(5)
    amend(amended, planned_size=80)
    amended.enrol(35)
    planned.enrol(40)
    assert np.isfinite(numbers(planned.monitor())).all()
    np.testing.assert_array_equal(numbers(amended.monitor()), numbers(planned.monitor()))
