"""Blinded roles cannot tell which arm is which from a recall or an expiry."""

import re

import pytest

from tests.support.backends import on_sqlite
from tests.support.clock import calendar
from tests.support.kits import FAR, deliver, load, with_kits
from tests.support.pages import signed_in
from tests.support.trials import ok

pytestmark = on_sqlite

ORDERS = (["placebo", "low dose", "high dose"], ["low dose", "high dose", "placebo"])
BLINDED = ("coordinator", "investigator", "manager")
ROUTES = ("/stock", "/shipments", "/recalls", "/accountability", "/accountability?format=csv")
ROUTES += ("/participants", "/participants/P0", "/participants/P1", "/sites")
RANDOM = r"\b[0-9a-f]{64}\b|\bt[0-9a-f]{12}\b|name=\"once\" value=\"[^\"]*"
WHY = {"reason": "Why"}
DESIGN = {
    "edition": 2,
    "visits": {"week 4": 28, "week 12": 84},
    "supply": {"kits": True, "visits": ["week 4"]},
    "allocation": {"burn_in": 9, "blocks": {}},
}


class Watched:
    """The same boxes go to the same people in either order of the arms, but hold other drugs."""

    def __init__(self, make_trial, clock, arms):
        clock.day = 0
        self.trial = with_kits(make_trial, each=0, depot=1, arms=arms, **DESIGN)
        self.trial.keys["investigator"] = self.trial.new_key("investigator", site="S1").key
        self.clock, self.seen = clock, []

    def enrol(self):
        self.arms = [ok(self.trial.randomize(f"P{n}", site="S1"))["arm"] for n in range(3)]

    def look(self):
        for role in BLINDED:
            replies = [self.trial.request(role, "GET", route) for route in ROUTES]
            with signed_in(self.trial.url, self.trial.key(role)) as session:
                replies += [
                    session.get(f"/page/{page}") for page in ("today", "kits", "accountability")
                ]
            self._note(*replies)

    def visit(self):
        for name in ("P0", "P1", "P2"):
            self._note(
                self.trial.post("coordinator", "/dispense", participant_id=name, visit="week 4")
            )

    def _note(self, *replies):
        self.seen += [re.sub(RANDOM, "", f"{each.status_code} {each.text}") for each in replies]


def lots_of_every_arm(watched):
    """One lot is recalled, and another expires."""
    trial, clock = watched.trial, watched.clock
    for lot, expires in (("A", clock.on(40)), ("B", clock.on(60))):
        deliver(trial, "S1", kits=load(trial, lot, expires, 2))
    watched.enrol()
    ok(trial.post("supply", "/kits/quarantine", lot="A", **WHY))
    watched.look()
    clock.day = 28
    watched.visit()
    clock.day = 61
    watched.look()


def a_lot_for_each_drug(watched, spoil):
    """Other boxes are concerned in the two trials, since it is the high dose's lot in both."""
    trial, clock = watched.trial, watched.clock
    lots = {}
    for place, arm in enumerate(trial.design.arms):
        lots[arm] = f"L{place}"
        load(trial, lots[arm], clock.on(20) if arm == "high dose" else FAR, {arm: 3}, "S1")
    watched.enrol()
    for each in ok(trial.get("coordinator", "/participants"))["items"][1:]:
        ok(trial.post("coordinator", "/kits/returned", kits=[each["kit"]]))
    spoil(watched, lots["high dose"])
    watched.look()
    ok(trial.post("supply", "/kits/pull", site="S1", **WHY))
    watched.look()
    watched.visit()


def recall(watched, lot):
    ok(watched.trial.post("supply", "/kits/quarantine", lot=lot, **WHY))


def expiry(watched, _):
    watched.clock.day = 21


@pytest.mark.parametrize(
    "story",
    [
        lots_of_every_arm,
        lambda watched: a_lot_for_each_drug(watched, recall),
        lambda watched: a_lot_for_each_drug(watched, expiry),
    ],
    ids=["lots of every arm", "one drug is recalled", "one drug expires"],
)
def test_blinded_roles_see_the_same_through_a_recall_and_an_expiry(make_trial, story):
    twins = []
    with calendar() as clock:
        for order in ORDERS:
            story(watched := Watched(make_trial, clock, order))
            twins.append(watched)
    one, other = twins
    assert all(a != b for a, b in zip(one.arms, other.arms, strict=True))
    assert any('"to_pull":["' in each for each in one.seen)
    for first, second in zip(one.seen, other.seen, strict=True):
        assert first == second
