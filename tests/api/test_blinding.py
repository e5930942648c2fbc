"""Blinded staff cannot tell apart two trials that differ in who is on which arm."""

import re

import pytest

from tests.support.backends import on_sqlite
from tests.support.routes import DESIGN, ROUTES, WHY, Scene
from tests.support.treated import SWITCH
from tests.support.trials import ok

ARMS = ["placebo", "low dose", "high dose"]
AT_FIRST = 16  # kits of each arm at the site
# What differs between any two trials, whatever their arms.
RANDOM = r"\b[0-9a-f]{64}\b|\bt[0-9a-f]{12}\b|name=\"once\" value=\"[^\"]*|[T ]\d\d:\d\d[:.\d]*"
RANDOM += r"|kept=[\w-]+"
DAY = r"\b20[2-8]\d-\d\d-\d\d"  # but not the expiry dates, which are in the 2090s


class Coordinated(Scene):
    """It notes all that one blinded role is shown."""

    def __init__(self, make_trial, arms, role="coordinator", **changes):
        """The nth kit number, and the nth place in the draw, belong to the nth of `arms`."""
        changes |= {"arms": arms, "doses": None, "allocation": {"burn_in": 9, "blocks": {}}}
        super().__init__(make_trial(**DESIGN | changes))
        self.role = role
        self.own = [r for r in ROUTES if role in ROUTES[r].roles and "unblind" not in r]
        self.seen, rows = [], ["kit,arm,lot,expires,site"]
        for number in range(3 * 40):
            arm, site = arms[number % 3], "S1" * (number < 3 * AT_FIRST)
            rows.append(f"K{1000 + number},{arm},LOT-{arm},209{ARMS.index(arm)}-01-01,{site}")
        self.do("supply", "POST /kits/import", file="\n".join(rows))

    def do(self, role, route, /, **fields):
        return ok(self.send(role, route, fields))

    def look(self, route, /, **fields):
        response = self.send(self.role, route, fields)
        headers = sorted(set(response.headers) - {"date"})
        self.seen.append(f"{route} {response.status_code} {headers} {response.text}")
        return response

    def look_around(self):
        for route in self.own:
            if route.startswith("GET"):
                self.look(route, **ROUTES[route].fields(self))

    def enrol(self, count):
        """The drug decides the results, so the adaptive draws come to favour one arm."""
        for _ in range(count):
            fields = self.candidate()
            if not self.look("POST /randomize", **fields).is_success:
                assert self.role != "coordinator"
                self.do("edc", "POST /randomize", **fields)
            name = fields["participant_id"]
            arm = self.trial.design.arms.index(self.arm_of(name))
            ok(self.trial.outcome(name, efficacy=-3 * arm, safety=ARMS.index(self.arm_of(name))))

    def arm_of(self, name):
        return ok(self.trial.get("auditor", f"/participants/{name}"))["arm"]

    def view(self):
        return [re.sub(f"{RANDOM}|{DAY}", "", each) for each in self.seen]


def use_everything(scene):
    """Every route and page, those that refuse the coordinator too, and each with a slip."""
    scene.enrol(9)
    for route, (_, fields, *_) in ROUTES.items():
        if "{trial}" not in route and "{key_id}" not in route:
            scene.look(
                route, **(fields(scene) if route in scene.own else {"participant_id": "PT-1"})
            )
    first = scene.look("GET /participants/{participant_id}", participant_id="PT-1").json()["kit"]
    for route in scene.own:
        for slip in ({"participant_id": "nobody"}, {"kits": [first], **WHY}, {"shipment": 1}):
            scene.look(route, **{"participant_id": "PT-1"} if "{" in route else slip)
    scene.look("POST /dispense", participant_id="PT-1", replaces=first, **WHY)
    scene.look("POST /dispense", participant_id="PT-2", replaces=first, **WHY)
    scene.look("POST /kits/lost", kits=[first], **WHY)
    scene.look_around()


def withdraw_one_drug(scene):
    """Its lot is quarantined and released, and then its arm is closed."""
    for route in ("POST /kits/quarantine", "POST /kits/release"):
        scene.do("supply", route, lot="LOT-high dose", **WHY)
        scene.look_around()
    ok(scene.trial.decide("close_arm", arm="high dose"))
    scene.look_around()


def switch_one_drug(scene):
    """Everyone asks for their old kit again, exchanges it, and comes to their next visit."""
    people = ok(scene.trial.get("edc", "/participants"))["items"]
    ok(scene.trial.decide(**SWITCH))
    scene.look_around()
    for each in people:
        who = {"participant_id": each["participant_id"]}
        scene.look("POST /randomize", **who, covariates=each["covariates"])
        for asked in ({"visit": "randomization"}, {"replaces": each["kit"], **WHY}, {"visit": "2"}):
            if not scene.look("POST /dispense", **who, **asked).is_success:
                scene.trial.post("edc", "/dispense", **who, **asked)
            scene.look("GET /participants/{participant_id}", **who)
        scene.look("GET /page/participant", **who)
    scene.look_around()


@on_sqlite
@pytest.mark.parametrize("role", ["coordinator", "investigator", "manager"])
def test_a_switch_looks_the_same_whoever_is_switched(make_trial, role):
    """Other people are switched in the two trials, so their later kits have other numbers."""
    views, switched = [], []
    for order in (ARMS, ["low dose", "high dose", "placebo"]):
        with Coordinated(make_trial, order, role) as scene:
            scene.enrol(4)
            switch_one_drug(scene)
            views.append(without_kit_numbers(scene))
            switched.append({p["sequence"] for p in scene.trial.log() if p["arm"] == "high dose"})
    assert all(switched)
    assert not set.intersection(*switched)
    for one, other in zip(*views, strict=True):
        assert one == other


@on_sqlite
def test_a_coordinator_sees_the_same_whichever_arm_is_which(make_trial):
    """The same boxes go to the same people, but hold other drugs, of other lots and dates."""
    views, arms = [], []
    for order in (ARMS, ["low dose", "high dose", "placebo"]):
        with Coordinated(make_trial, order) as scene:
            use_everything(scene)
            withdraw_one_drug(scene)
            views.append(scene.view())
            arms.append([each["arm"] for each in scene.trial.log()])
    assert all(one != other for one, other in zip(*arms, strict=True))
    for one, other in zip(*views, strict=True):
        assert one == other


@pytest.fixture
def twins(make_trial):
    """With other seeds, other people share an arm, and the arms' stocks fall at other rates."""
    with (
        Coordinated(make_trial, ARMS, seed="01" * 32) as one,
        Coordinated(make_trial, ARMS, seed="02" * 32) as other,
    ):
        yield one, other


def without_kit_numbers(scene):
    """The account of kits is in the order of their numbers, so that order is left out too."""
    views = (re.sub(r"K1\d{3}", "K", each) for each in scene.view())
    return [sorted(each.removesuffix("]}").replace("]},", "]}").split('{"kit"')) for each in views]


def test_a_coordinator_sees_the_same_whoever_shares_an_arm_until_stock_runs_out(twins):
    """Kit numbers are left out, as a packer would have drawn them at random."""
    for scene in twins:
        scene.enrol(AT_FIRST)
        scene.look_around()
    one, other = ([each["arm"] for each in scene.trial.log()] for scene in twins)
    assert sorted(map(one.count, ARMS)) != sorted(map(other.count, ARMS))
    for one, other in zip(*map(without_kit_numbers, twins), strict=True):
        assert one == other


def test_running_out_of_stock_does_not_say_which_arm_did(twins):
    refusals = []
    for scene, arm in zip(twins, ARMS, strict=False):
        scene.do("supply", "POST /kits/quarantine", lot=f"LOT-{arm}", **WHY)
        refusals.append(scene.look("POST /randomize", **scene.candidate()).json())
        scene.look("POST /page/randomize", **scene.form())
        scene.look_around()
    assert [each["code"] for each in refusals] == ["out_of_stock"] * 2
    assert twins[0].view() == twins[1].view()
