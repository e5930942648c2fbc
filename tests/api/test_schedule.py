"""Kits are given at the design's visits, and a slip of the keyboard is not a second kit."""

from datetime import date, timedelta

import pytest

from rits.trial.domain.schedule import coming_visits, visit_like
from rits.trial.persistence.snapshot import read_snapshot
from tests.support.clock import calendar
from tests.support.stocked import stored_kits
from tests.support.treated import SCHEDULED, SWITCH, WHY, Treated, codes
from tests.support.trials import ok, refused


@pytest.fixture
def scheduled(make_trial):
    made = Treated(make_trial, **SCHEDULED)
    yield made
    assert made.trial.verify().problem is None


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("WEEK4", "week 4"),
        ("wk. 04", "week 4"),
        ("W-4", "week 4"),
        ("week 40", None),
        ("day 4", None),
        ("d -1", "day -1"),
        ("D1", "day 1"),
        ("v11", None),
        ("?", None),
    ],
)
def test_a_visit_is_known_however_it_is_spelt(given, meant):
    assert visit_like(given, ["week 4", "day -1", "day 1", "visit 1.1", "!"]) == meant


def test_a_scheduled_visit_has_one_kit_and_warns_outside_its_window(scheduled):
    first = ok(scheduled.dispense("P1", "wk12"))
    assert (first["visit"], codes(first)) == ("week 12", ["outside_window", "second_kit_today"])
    assert ok(scheduled.dispense("P1", "Week-12")) == first


def test_an_unscheduled_kit_needs_a_reason_and_a_retry_is_not_a_second_kit(scheduled):
    for visit in ("holiday", "week 24"):  # the second is a visit, but for results only
        refused(scheduled.dispense("P1", visit), 422, "reason")
    first, again = (scheduled.dispense("P1", "holiday", **WHY) for _ in range(2))
    assert (first.status_code, again.status_code, again.json()) == (201, 200, first.json())
    refused(scheduled.dispense("P1", "holiday", reason="Another holiday"), 422, "replaces")


def test_the_coming_visits_follow_the_calendar_and_the_kits_given(scheduled):
    def coming(days):
        trial = scheduled.trial
        state = read_snapshot(trial.database, trial.id).state
        kits = [kit for kit in stored_kits(trial) if kit.participant_id == "P1"]
        person = state.participant("P1")
        start = date.fromisoformat(person.randomized_at[:10])
        visits = coming_visits(state, person, kits, start + timedelta(days))
        return [(v.visit, (v.opens - start).days, (v.closes - start).days) for v in visits]

    week_4, week_12 = ("week 4", 28, 28), ("week 12", 77, 91)
    assert coming(0) == coming(76) == [week_4, week_12]
    assert (coming(77), coming(168), coming(169)) == ([week_12], [week_12], [])
    ok(scheduled.dispense("P1"))
    assert coming(0) == [week_12]
    ok(scheduled.post("/treatment/end", "P1", **WHY))
    assert coming(0) == []


def test_with_no_schedule_a_like_name_gets_the_same_kit_unless_a_reason_is_given(make_trial):
    treated = Treated(make_trial)
    first, like = ok(treated.dispense("P1", "week 4")), ok(treated.dispense("P1", "week4"))
    assert (like["kit"], codes(like)[-1]) == (first["kit"], "similar_visit")
    other = ok(treated.dispense("P1", "week4", **WHY))
    assert (other["kit"] != first["kit"], codes(other)) == (True, ["second_kit_today"])
    assert treated.trial.verify().problem is None


def test_a_visit_after_a_switch_asks_for_the_recalled_kit(scheduled):
    ok(scheduled.trial.decide(**SWITCH))
    assert all("take_kit_back" in codes(ok(scheduled.dispense(name))) for name in scheduled.first)


def test_a_site_is_told_who_is_due_and_owes_no_exchange_to_those_who_have_finished(make_trial):
    with calendar() as days:
        trial = (treated := Treated(make_trial, **SCHEDULED)).trial
        days.day = 141
        kit = ok(trial.randomize("P4", site="S1"))["kit"]
        effect = ok(trial.decide(**SWITCH))["effect"]
        before = ok(trial.get("coordinator", "/due"))
        days.day = 169  # the first three are past their last visit
        after = ok(trial.get("coordinator", "/due"))
    assert (effect["exchanges"], before["exchanges"]) == (4, treated.first | {"P4": kit})
    assert after["exchanges"] == {"P4": kit}
    [visit] = after["visits"]
    shown = [visit[name] for name in ("participant_id", "visit", "due", "timing", "needs_kit")]
    assert shown == ["P4", "week 4", days.on(169), "due", True]
