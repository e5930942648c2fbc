"""Supply looks ahead: to visits, decisions, transfers and expiry."""

from collections import Counter
from functools import partial

import pytest

from benchmarks.supply_year import Rule, Size, simulate
from rits.trial.domain.rules import enrolment
from tests.support.backends import on_sqlite
from tests.support.clock import calendar
from tests.support.kits import FAR, codes, deliver, kits_of, load, verified, with_kits
from tests.support.trials import ok, refused

ARMS = ["placebo", "low dose", "high dose"]
WHY = {"reason": "Why"}
SCHEDULE = {
    "edition": 2,
    "visits": {"week 8": {"day": 56, "window": 2}, "week 24": 168},
    "supply": {"kits": True, "visits": ["week 8"], "resupply": {"below": 1, "up_to": 1}},
}


@pytest.fixture
def clock():
    with calendar() as days:
        yield days


@pytest.fixture
def make(make_trial, clock):
    yield from verified(partial(with_kits, make_trial, each=0, depot=12))


@pytest.fixture
def trial(make):
    return make(**SCHEDULE)


def enrol(trial, name="A"):
    return trial.randomize(name, site="S1")


def dispense(trial, name="A"):
    return trial.post("irt", "/dispense", participant_id=name, visit="week 8")


def site_stock(trial, place=0):
    return ok(trial.get("supply", "/stock"))["sites"][place]


def with_one_of_each_left(trial, expires=FAR):
    """A is randomized, and their arm is returned."""
    load(trial, "A", expires, 1, "S1")
    arm = ok(enrol(trial))["arm"]
    load(trial, "B", expires, {arm: 1}, "S1")
    return arm


def on_high_dose(trial):
    """The first participant who gets it. Any before them are withdrawn."""
    load(trial, "A", FAR, 8, "S1")
    for name in map(str, range(8)):
        if ok(enrol(trial, name))["arm"] == "high dose":
            rest = sorted(kits_of(trial, site="S1", status="at_site"))
            ok(trial.post("supply", "/kits/lost", kits=rest, **WHY))
            load(trial, "B", FAR, 1, "S1")
            return name
        ok(trial.post("edc", "/disposition", participant_id=name, disposition="withdrawn", **WHY))
    raise AssertionError("nobody got the high dose")


def test_in_edition_2_the_earliest_expiry_goes_first(trial):
    load(trial, "late", "2048-01-31", 20, "S1")
    load(trial, "early", "2047-01-31", 4, "S1")
    given = [ok(enrol(trial, name))["kit"] for name in "ABC"] + [ok(dispense(trial))["kit"]]
    assert all(kit.startswith("early") for kit in given)


@on_sqlite
def test_in_edition_1_the_expiry_does_not_set_the_order(make):
    load(trial := make(), "late", "2048-01-31", 20, "S1")
    load(trial, "early", "2047-01-31", 4, "S1")
    assert any(ok(enrol(trial, name))["kit"].startswith("late") for name in "ABCD")


def test_randomizing_leaves_the_kit_that_a_coming_visit_needs(trial, clock):
    with_one_of_each_left(trial)
    clock.day = 47  # the window opens in a lead time
    assert refused(enrol(trial, "B"), 409)["code"] == "out_of_stock"
    ok(dispense(trial))


@on_sqlite
@pytest.mark.parametrize(("day", "expires"), [(46, 400), (47, 50)])
def test_no_kit_is_held_for_a_visit_that_is_far_off_or_would_find_it_expired(
    trial, clock, day, expires
):
    with_one_of_each_left(trial, clock.on(expires))
    clock.day = day
    ok(enrol(trial, "B"))


@on_sqlite
def test_verify_finds_a_randomization_that_took_a_held_kit(make_trial, clock, monkeypatch):
    with_one_of_each_left(trial := with_kits(make_trial, each=0, **SCHEDULE))
    clock.day = 50
    with monkeypatch.context() as patch:
        patch.setattr(enrolment, "held_for_visits", lambda *_: {})
        ok(enrol(trial, "B"))
    assert "short of usable kits" in trial.verify().problem


@on_sqlite
def test_a_shipment_is_suggested_two_lead_times_before_a_visit(trial, clock):
    arm = with_one_of_each_left(trial)
    clock.day = 39
    assert site_stock(trial)["suggested"] == {}
    clock.day = 40
    assert site_stock(trial)["suggested"].keys() == set(ARMS)
    deliver(trial, "S1")
    clock.day = 54
    ok(enrol(trial, "B"))
    assert kits_of(trial)[ok(dispense(trial))["kit"]]["arm"] == arm


@on_sqlite
def test_kits_that_will_expire_are_replaced_in_time_by_ones_that_last(trial, clock):
    load(trial, "A", clock.on(20), 3, "S1")
    load(trial, "also short", clock.on(25), 9)
    clock.day = 6
    assert site_stock(trial)["suggested"] == {}
    clock.day = 7
    assert {kits_of(trial)[kit]["expires"] for kit in deliver(trial, "S1")["kits"]} == {FAR}
    assert site_stock(trial)["suggested"] == {}


@on_sqlite
@pytest.mark.parametrize(
    ("decision", "due"),
    [
        ({"on_treatment": "continue"}, {"placebo": 1, "low dose": 1, "high dose": 1}),
        ({"on_treatment": "switch", "to": "low dose"}, {"placebo": 1, "low dose": 2}),
        ({"on_treatment": "discontinue"}, {}),
    ],
)
def test_the_suggestion_follows_what_happens_to_those_on_a_closed_dose(trial, clock, decision, due):
    """One who is switched needs a kit at once, and another at their visit."""
    on_high_dose(trial)
    ok(trial.decide("close_arm", arm="high dose", **decision))
    clock.day = 57
    assert site_stock(trial)["suggested"] == due


@on_sqlite
def test_nothing_is_suggested_under_a_hold_or_once_all_are_discontinued(trial):
    ok(trial.decide("hold_dosing"))
    assert site_stock(trial)["suggested"] == {}
    assert "on hold" in refused(trial.post("supply", "/shipments", site="S1"), 409)["detail"]
    ok(trial.decide("resume_dosing"))
    assert site_stock(trial)["suggested"]
    ok(trial.decide("stop", on_treatment="discontinue"))
    assert site_stock(trial)["suggested"] == {}


def test_a_planned_transfer_gets_the_new_site_a_closed_dose_in_time(trial, clock):
    move = {"participant_id": (name := on_high_dose(trial)), "site": "S2", **WHY}
    ok(trial.decide("close_arm", arm="high dose", on_treatment="continue"))
    assert "high dose" not in site_stock(trial, 1)["suggested"]
    ok(trial.post("manager", "/transfer/plan", **move))
    assert "transfer_planned" in codes(ok(trial.get("supply", "/stock")))
    deliver(trial, "S2")
    assert codes(ok(trial.post("manager", "/transfer", **move))) == []
    assert site_stock(trial, 1)["arriving"] == 0
    ok(dispense(trial, name))
    back = ok(trial.post("manager", "/transfer", **move | {"site": "S1"}))
    assert codes(back) == ["supply_not_warned"]


def lots_in(trial, shipment):
    kits = kits_of(trial)
    return Counter((kits[number]["lot"], kits[number]["arm"]) for number in shipment["kits"])


@pytest.mark.parametrize("changes", [{}, {"edition": 2}])
def test_a_dose_that_opens_late_is_not_the_only_one_of_the_old_lot(make, changes):
    trial = make(**changes)
    load(trial, "old", "2045-01-31", {"high dose": 9})
    load(trial, "new", "2046-01-31", 9)
    sent = deliver(trial, "S1")
    assert (lots_in(trial, sent), codes(sent)) == ({("new", arm): 4 for arm in ARMS}, [])


@on_sqlite
def test_an_old_lot_is_used_up_as_far_as_it_has_every_arm(trial):
    load(trial, "old", "2045-01-31", {"placebo": 1, "low dose": 1, "high dose": 9})
    sent = lots_in(trial, deliver(trial, "S1", dict.fromkeys(ARMS, 4)))
    assert [sent["old", arm] for arm in ARMS] == [1, 1, 3]
    assert [sent[None, arm] for arm in ARMS] == [3, 3, 1]


@on_sqlite
def test_kits_whose_lots_follow_the_arms_are_refused_in_edition_2_and_warned_of_before(make):
    replies = []
    for trial in (make(), make(edition=2)):
        kits = [kit for arm in ARMS for kit in load(trial, arm[0], FAR, {arm: 3})]
        replies.append(trial.post("supply", "/shipments", site="S1", kits=kits))
    assert codes(ok(replies[0])) == ["lot_reveals_arm"]
    refused(replies[1], 409, "kits")


def test_a_small_trial_that_follows_the_suggestions_has_a_kit_for_every_visit():
    """The simulation itself checks that the accounts balance and that the log verifies."""
    counts = simulate(Rule(True, 2, 4), 1, Size(sites=2, days=190, candidates=24))
    assert min(counts["visits"], counts["exchanges"], counts["expired"]) > 0
    assert counts["turned away"] == counts["exchanges refused"] == counts["refused"] == 0
