"""Random histories of every command match a simple model, and verify at every step."""

from hypothesis import strategies as st
from hypothesis.stateful import invariant, rule

from tests.support.backends import on_postgresql, on_sqlite
from tests.support.kits import FAR, kits_of
from tests.support.model import EARLY_NAMES, SITES, Machine, run
from tests.support.trials import ok

UNUSED = ("at_depot", "in_transit", "at_site")
ANY = st.integers(0, 99)  # a place in a list, counted round


class MachineWithKits(Machine):
    design = {"sites": "registered", "supply": {"kits": True}}

    def prepare(self):
        rows = [f"K{n},{arm},{FAR}" for n, arm in enumerate(self.trial.design.arms * 10)]
        content = "\n".join(["kit,arm,expires", *rows])
        ok(self.trial.request("supply", "POST", "/kits/import", content=content))
        self.kits = self.stock()
        self.held, self.recalled, self.ended, self.set_aside = False, set(), set(), set()
        self.gets = {arm: arm for arm in self.trial.design.arms}  # by the arm as randomized
        self.sites, self.shipments, self.given = {}, [], {}  # `given` is by name and visit
        for site in ("S1", "S2"):
            self.call("manager", "/sites", 201, site=site)
            self.sites[site] = {"paused": False, "limit": None}
        for site, each in (("S1", 3), ("S2", 1)):
            self.ship(site, each)
            self.receive(len(self.shipments) - 1)

    def stock(self):
        """With no kit returned or destroyed, `state` only repeats `status`."""
        return {number: kit | {"state": None} for number, kit in kits_of(self.trial).items()}

    def usable(self, site, arm):
        status = "at_site" if site else "at_depot"
        wanted = {"site": site, "arm": arm, "status": status, "quarantined": False}
        return [number for number, kit in self.kits.items() if wanted.items() <= kit.items()]

    def site_can_enrol(self, site):
        terms, there = self.sites[site], sum(p["site"] == site for p in self.people.values())
        arms = set(self.trial.design.arms) - self.closed_arms
        has_room = not terms["paused"] and there < (terms["limit"] or 99)
        return has_room and not self.held and all(self.usable(site, arm) for arm in arms)

    def follow_allocation(self, name, reply):
        super().follow_allocation(name, reply)
        self.hand_over(name, "randomization", reply["kit"])

    def hand_over(self, name, visit, number):
        person = self.people[name]
        assert number in self.usable(person["site"], self.gets[person["reply"]["arm"]])
        self.kits[number]["status"], self.given[name, visit] = "dispensed", number

    def can_dispense(self, name):
        person = self.people[name]
        is_due = self.status != "closed" and person["disposition"] == "active"
        arm = self.gets[person["reply"]["arm"]]
        return is_due and self.is_dosed(name) and self.usable(person["site"], arm)

    def is_dosed(self, name):
        arm = self.people[name]["reply"]["arm"]
        return not self.held and name not in self.ended and self.gets[arm] is not None

    def may_repeat(self, name, visit):
        return self.is_dosed(name) and self.given[name, visit] not in self.recalled

    def check_repeat(self, name, reply):
        kit = self.given[name, "randomization"] if self.may_repeat(name, "randomization") else None
        assert (reply["arm"], reply.get("kit")) == (self.people[name]["reply"]["arm"], kit)

    def hold_or_resume_dosing(self, held):
        if self.decide("hold_dosing" if held else "resume_dosing", held != self.held):
            self.held = held

    @rule(arm=st.sampled_from(["low dose", "high dose"]), to=st.sampled_from(["placebo", None]))
    def switch_or_discontinue(self, arm, to):
        terms = {"arm": arm, "on_treatment": "switch" if to else "discontinue", "to": to}
        if self.decide("close_arm", self.gets[arm] == arm, **terms):
            self.gets[arm] = to
            self.recalled |= set(self.given.values() if to else ())
            self.follow_closure(arm)

    @rule(name=EARLY_NAMES, ended=st.booleans())
    def end_treatment(self, name, ended):
        if self.amend("/treatment/end", name, (name in self.ended) == ended, ended=ended):
            self.ended ^= {name}

    @rule(which=ANY, arm=st.sampled_from(["placebo", "high dose"]))
    def correct_a_kit(self, which, arm):
        (name, visit), old = list(self.given.items())[which % len(self.given)]
        for real in self.usable(self.people[name]["site"], arm)[:1]:
            if self.amend("/dispense/correct", name, False, visit=visit, kit=real, in_place_of=old):
                self.kits[real]["status"], self.given[name, visit] = "dispensed", real
                self.kits[old].update(status="at_site", quarantined=True)
                self.set_aside.add(old)
                self.recalled |= {real} if self.recalled else set()

    @rule(name=EARLY_NAMES)
    def rename_and_back(self, name):
        if self.amend("/participants/rename", name, False, new_id="z"):
            body = {"participant_id": "z", "new_id": name.upper(), "reason": "Why"}
            self.call("manager", "/participants/rename", 201, **body)

    @rule(site=SITES, paused=st.booleans())
    def pause_or_resume_a_site(self, site, paused):
        self.change_site("/sites/pause" if paused else "/sites/resume", site, "paused", paused)

    @rule(site=SITES, limit=st.sampled_from([None, 1, 4]))
    def limit_a_site(self, site, limit):
        self.change_site("/sites/update", site, "limit", limit, limit=limit)

    def change_site(self, path, site, term, value, **body):
        same = self.sites[site][term] == value
        expected = 200 if same else 409 if self.status == "closed" else 201
        self.call("manager", path, expected, site=site, reason="Why", **body)
        if expected == 201:
            self.sites[site][term] = value

    @rule(site=SITES, each=st.integers(1, 2))
    def ship(self, site, each):
        counts = dict.fromkeys(self.trial.design.arms, each)
        possible = all(len(self.usable(None, arm)) >= each for arm in counts)
        sent = self.call("supply", "/shipments", 201 if possible else 409, site=site, counts=counts)
        if possible:
            self.shipments.append(sent["shipment"])
            assert sorted(self.kits[number]["arm"] for number in sent["kits"]) == sorted(
                [*counts] * each
            )
            for number in sent["kits"]:
                assert number in self.usable(None, self.kits[number]["arm"])
                self.kits[number].update(status="in_transit", site=site, shipment=sent["shipment"])

    @rule(which=ANY)
    def receive(self, which):
        wanted = {"shipment": self.shipments[which % len(self.shipments)], "status": "in_transit"}
        arriving = [kit for kit in self.kits.values() if wanted.items() <= kit.items()]
        expected = 201 if arriving else 200
        self.call("pharmacist", "/shipments/receive", expected, shipment=wanted["shipment"])
        for kit in arriving:
            kit["status"] = "at_site"

    @rule(which=ANY, mark=st.sampled_from(["quarantine", "release", "damaged", "lost"]))
    def mark_a_kit(self, which, mark):
        kit = self.kits[f"K{which % len(self.kits)}"]
        new = {"status": mark} if mark in ("damaged", "lost") else {"quarantined": mark[0] == "q"}
        if "quarantined" in new and kit["status"] not in UNUSED:
            return  # that is a recall
        if kit["kit"] in self.set_aside and mark == "release":
            new = {}
        expected = 200 if kit | new == kit else 201 if kit["status"] in UNUSED else 409
        self.call("supply", f"/kits/{mark}", expected, kits=[kit["kit"]], reason="Why")
        if expected == 201:
            kit.update(new)

    @rule(name=EARLY_NAMES, visit=st.sampled_from(["week 4", "week 8"]), hold=st.booleans())
    def dispense(self, name, visit, hold):
        self.hold_or_resume_dosing(hold)
        held = self.given.get((name, visit))
        if held:
            expected = 200 if self.may_repeat(name, visit) else 409
        else:
            expected = 201 if self.can_dispense(name) else 409
        reply = self.call("edc", "/dispense", expected, participant_id=name, visit=visit)
        if expected == 201:
            self.hand_over(name, visit, reply["kit"])
        assert expected == 409 or reply["kit"] == self.given[name, visit]

    @rule(which=ANY)
    def replace_a_kit(self, which):
        (name, visit), old = list(self.given.items())[which % len(self.given)]
        body = {"participant_id": name, "replaces": old, "reason": "Why"}
        possible = self.can_dispense(name)
        reply = self.call("edc", "/dispense", 201 if possible else 409, **body)
        if possible:
            self.hand_over(name, visit, reply["kit"])
            self.kits[old]["status"] = "replaced"
            assert self.call("edc", "/dispense", 200, **body)["kit"] == reply["kit"]

    @invariant()
    def the_stock_is_the_model(self):
        assert self.stock() == self.kits


@on_sqlite
def test_any_history_matches_the_model_and_verifies(make_trial):
    run(Machine, make_trial, examples=6)


@on_postgresql  # it has every rule of the one above too
def test_any_history_with_sites_and_kits_matches_the_model_and_verifies(make_trial):
    run(MachineWithKits, make_trial, examples=6)
