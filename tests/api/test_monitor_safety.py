"""Signals, imputation and dates, over HTTP."""

import pytest

from tests.support.backends import on_sqlite
from tests.support.trials import numbers, ok

EQUAL = {"method": "equal"}


def on(arm, replies):
    return [reply["participant_id"] for reply in replies if reply["arm"] == arm]


def report(trial, names, event="serious AE"):
    for name in names:
        ok(trial.post("edc", "/adverse-events", participant_id=name, event=event))


@pytest.fixture
def harmed(make_trial):
    """Five participants on the high dose have had a serious event. Nobody has a result."""
    trial = make_trial(allocation=EQUAL, adverse_events=["serious AE", "rash"])
    names = on("high dose", trial.enrol(30, results=False))[:5]
    report(trial, names)
    return trial, names


def test_adverse_events_raise_a_signal_before_any_result(harmed):
    look = harmed[0].monitor()
    assert look["stop"]["signal"] == ["high dose"]
    assert [(s["event"], s["events"], s["raised"]) for s in look["signals"]] == [
        *[("serious AE", 0, False), ("serious AE", 5, True), ("serious AE", 5, False)],
        *[("rash", 0, False)] * 3,
    ]
    assert [arm["adverse_events"]["serious AE"] for arm in look["arms"]] == [0, 0, 5]


def test_a_participant_counts_once_for_each_kind(harmed):
    trial, names = harmed
    before = trial.monitor()["signals"]
    report(trial, names)
    assert trial.monitor()["signals"] == before


def test_retracted_events_and_excluded_participants_do_not_count(harmed):
    trial, (first, second, *_) = harmed
    retraction = {"participant_id": first, "event": "serious AE", "reason": "Wrong person"}
    ok(trial.post("edc", "/adverse-events/retract", **retraction))
    ok(trial.decide("exclude", participant_id=second))
    look = trial.monitor()
    assert (look["signals"][1]["events"], look["stop"]["signal"]) == (3, [])


def test_a_closed_dose_keeps_its_signal(harmed):
    ok(harmed[0].decide("close_arm", arm="high dose"))
    assert harmed[0].monitor()["stop"]["signal"] == ["high dose"]


@on_sqlite
def test_a_reported_signal_rules_the_winner_out(make_trial):
    trial = make_trial(allocation=EQUAL, adverse_events=["serious AE"])
    replies = trial.enrol(60, efficacy=-30, safety=0)
    assert trial.monitor()["stop"]["recommended"] == "high dose"
    report(trial, on("high dose", replies)[:6])
    stop = trial.monitor()["stop"]
    assert (stop["winner"], stop["recommended"]) == ("high dose", "low dose")


@on_sqlite
@pytest.mark.parametrize("method", ["horizon", "guarded"])
def test_a_missing_result_counts_as_missing_as_in_allocation_and_analysis(make_trial, method):
    options = {"monitoring": {"method": method}, "efficacy": {"missing_as": 0}}
    options["allocation"] = {"floor": 0.25}
    imputing, entering = make_trial(**options), make_trial(**options)
    for trial in (imputing, entering):
        trial.enrol(24)
        [reply] = trial.enrol(1, results=False)
        result = (
            {"efficacy": 0} if trial is entering else {"missing": ["efficacy"], "reason": "Lost"}
        )
        ok(trial.outcome(reply["participant_id"], safety=10, **result))
        trial.enrol(10)
    look = imputing.monitor()
    assert (numbers(look) == numbers(entering.monitor())).all()
    assert sum(arm["imputed"] for arm in look["efficacy"]["observed"]) == 1
    assert sum(arm["missing"] for arm in look["arms"]) == 1


@pytest.mark.parametrize(("mode", "expected"), [("live", ["before_randomization"]), ("test", [])])
def test_a_result_dated_before_randomization_is_warned_of(make_trial, mode, expected):
    trial = make_trial(mode=mode, seed=None)
    today = trial.enrol(2, results=False)[0]["randomized_at"][:10]
    ok(trial.outcome("P1", efficacy=1, observed_at=today))
    ok(trial.outcome("P2", efficacy=1, observed_at="2001-02-03"))
    warnings = trial.monitor()["warnings"]
    assert [warning["code"] for warning in warnings] == expected
    assert all("for P2." in warning["message"] for warning in warnings)
