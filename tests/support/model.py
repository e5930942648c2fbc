"""Random calls to a trial over HTTP, each checked against a model of a few dictionaries."""

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from rits.trial.verification.bundle import verify_bundle
from rits.trial.verification.verify import parse_receipt, verify_again
from tests.support.trials import ok

DOSES = ["low dose", "high dose", "top dose"]
SITES = st.sampled_from(["S1", "S2"])
NAMES = st.sampled_from("abcd")
EARLY_NAMES = st.sampled_from("abc")  # randomized at the start
AGES = st.sampled_from([30, 60])
ENDPOINTS = st.sampled_from(["efficacy", "safety"])
VALUES = st.sampled_from([-40.0, 0.0, 1e9, None])
UNDER_WAY = {"enrolling", "paused", "full"}
# Each action, with the statuses that allow it and the one that it leads to.
MOVES = {
    "continue": (UNDER_WAY, None),
    "pause": ({"enrolling"}, "paused"),
    "resume": ({"paused"}, "enrolling"),
    "stop": (UNDER_WAY, "stopped"),
    "close": (UNDER_WAY | {"stopped"}, "closed"),
    "unlock": ({"closed"}, "stopped"),
}


class Machine(RuleBasedStateMachine):
    design = {}  # keys that a subclass adds

    def __init__(self, make_trial):
        super().__init__()
        self.make_trial, self.trial = make_trial, None
        self.status, self.closed_arms, self.people = "enrolling", {"top dose"}, {}
        self.size, self.unopened = 6, {"top dose"}
        self.results = {}  # (name, endpoint) → ("entered" or "retracted", value)
        self.ever_entered = set()  # a file never brings one of these back
        self.receipts, self.looks, self.steps = [], [], 0

    @initialize(batch=st.integers(1, 2), burn_in=st.sampled_from([2, 5]), blocked=st.booleans())
    def create(self, batch, burn_in, blocked):
        options = {"burn_in": burn_in, "update_every": batch, "closed_at_start": ["top dose"]}
        self.trial = self.make_trial(
            arms=["placebo", *DOSES],
            planned_size=self.size,
            adverse_events=["serious AE"],
            allocation=options | ({"blocks": {"strata": ["site"]}} if blocked else {}),
            monitoring={"first_look": 2},
            **self.design,
        )
        self.prepare()
        for name in "abc":
            self.randomize(name, 30, "S1")
            self.outcome(name, "efficacy", -40.0, explained=False)

    def prepare(self):
        """What must be done before anyone can be randomized."""

    def site_can_enrol(self, site):
        return True

    def follow_allocation(self, name, reply):
        self.people[name] = {"reply": reply, "site": reply["site"], "adverse_events": {}}

    def check_repeat(self, name, reply):
        assert reply == self.people[name]["reply"] | {"site": self.people[name]["site"]}

    def call(self, role, path, expected, /, **body):
        response = self.trial.post(role, path, **body)
        assert response.status_code == expected, response.text
        if receipt := response.json().get("receipt"):
            self.receipts.append(parse_receipt(receipt))
        self.steps += 1
        return response.json()

    def amend(self, path, name, same, forbidden=False, **body):
        """Make a change to a participant, and say whether it should have been taken."""
        expected = 200 if same else 409 if forbidden or self.status == "closed" else 201
        expected = expected if name in self.people else 404
        self.call("edc", path, expected, participant_id=name, **{"reason": "Why"} | body)
        return expected == 201

    @rule(name=NAMES, age=AGES, site=SITES)
    def randomize(self, name, age, site):
        covariates = {"age": age, "region": "EU"}
        body = {"participant_id": name.upper(), "covariates": covariates, "site": site}
        if person := self.people.get(name):
            sites = (person["reply"]["site"], person["site"])
            same = age in (person["first_age"], person["age"]) and site in sites
            reply = self.call("irt", "/randomize", 200 if same else 409, **body)
            if same:
                self.check_repeat(name, reply)
        elif self.status != "enrolling" or not self.site_can_enrol(site):
            self.call("irt", "/randomize", 409, **body)
        else:
            reply = self.call("irt", "/randomize", 201, **body)
            assert reply["sequence"] == len(self.people) + 1
            assert {arm for arm, q in reply["propensities"].items() if q == 0} == self.closed_arms
            self.follow_allocation(name, reply)
            self.people[name] |= {"first_age": age, "age": age}
            self.people[name] |= {"disposition": "active", "excluded": False}
            self.status = "full" if len(self.people) == self.size else self.status

    @rule(age=AGES, site=SITES)
    def randomize_the_next(self, age, site):
        self.randomize(min(set("abcdefghij") - set(self.people)), age, site)

    @rule(name=NAMES, endpoint=ENDPOINTS, value=VALUES, explained=st.booleans())
    def outcome(self, name, endpoint, value, explained):
        old = self.results.get((name, endpoint))
        body = {"missing": [endpoint]} if value is None else {endpoint: value}
        reason = "Why" if explained or value is None else None
        replaces = old is not None and (old[0] == "entered" or old[1] == value)
        same = old == ("entered", value)
        if self.amend("/outcome", name, same, replaces and not reason, reason=reason, **body):
            self.enter(name, endpoint, value)

    @rule(name=NAMES, value=st.sampled_from([-40.0, 7.0]))
    def import_a_row(self, name, value):
        content, query = f"id,safety\n{name},{value}", {"reason": "Why"}
        response = self.trial.request("edc", "POST", "/import", content=content, params=query)
        same = self.results.get((name, "safety")) == ("entered", value)
        is_superseded = not same and (name, "safety", value) in self.ever_entered
        is_new = not same and not is_superseded
        is_barred = is_new and self.status == "closed"
        assert response.is_success == (name in self.people and not is_barred)
        if response.is_success:
            assert len(response.json()["skipped"]) == is_superseded
            if is_new:
                self.enter(name, "safety", value)

    def enter(self, name, endpoint, value):
        self.results[name, endpoint] = ("entered", value)
        self.ever_entered.add((name, endpoint, value))

    @rule(name=NAMES, endpoint=ENDPOINTS)
    def retract(self, name, endpoint):
        kind, value = self.results.get((name, endpoint), (None, None))
        if self.amend(
            "/outcome/retract", name, kind == "retracted", not kind, endpoints=[endpoint]
        ):
            self.results[name, endpoint] = ("retracted", value)

    @rule(name=NAMES, age=AGES)
    def correct_covariates(self, name, age):
        same = self.people.get(name, {}).get("age") == age
        if self.amend("/covariates", name, same, covariates={"age": age}):
            self.people[name]["age"] = age

    @rule(name=NAMES, to=st.sampled_from(["active", "withdrawn", "randomized_in_error", "died"]))
    def set_disposition(self, name, to):
        same = self.people.get(name, {}).get("disposition") == to
        if self.amend("/disposition", name, same, disposition=to):
            self.people[name]["disposition"] = to

    @rule(name=NAMES, site=SITES)
    def transfer(self, name, site):
        if self.amend("/transfer", name, self.people.get(name, {}).get("site") == site, site=site):
            self.people[name]["site"] = site

    @rule(name=EARLY_NAMES, happened=st.booleans())
    def report_or_retract_an_adverse_event(self, name, happened):
        person, path = self.people[name], "/adverse-events" + "/retract" * (not happened)
        if self.amend(path, name, bool(person["adverse_events"]) == happened, event="serious AE"):
            person["adverse_events"] = {"serious AE": None} if happened else {}

    @rule(size=st.sampled_from([4, 6, 9]), batch=st.integers(1, 3))
    def amend_the_design(self, size, batch):
        old = self.trial.document
        new = old | {
            "planned_size": size,
            "allocation": old["allocation"] | {"update_every": batch},
        }
        is_barred = self.status == "closed" or self.size != size <= len(self.people)
        expected = 200 if new == old else 409 if is_barred else 201
        self.call("statistician", "/amendments", expected, design=new, reason="Why")
        if expected == 201:
            self.trial.document, self.size = new, size
            if self.status == "full" and size > len(self.people):
                self.status = "enrolling"

    def decide(self, action, possible, **body):
        possible = possible and (self.status != "closed" or action == "unlock")
        expected = 201 if possible else 409
        self.call("statistician", "/decisions", expected, action=action, reason="Why", **body)
        return possible

    def move(self, action):
        needs, leads_to = MOVES[action]
        has_a_dose = action != "resume" or self.closed_arms != set(DOSES)
        if self.decide(action, self.status in needs and has_a_dose):
            self.status = leads_to or self.status

    @rule(action=st.sampled_from(["continue", "pause", "resume", "unlock"]))
    def hold(self, action):
        self.move(action)

    @precondition(lambda self: self.steps > 30)
    @rule(action=st.sampled_from(["stop", "close"]))
    def end(self, action):
        self.move(action)

    @rule(arm=st.sampled_from(DOSES))
    def close_arm(self, arm):
        if self.decide("close_arm", arm not in self.closed_arms - self.unopened, arm=arm):
            self.follow_closure(arm)

    def follow_closure(self, arm):
        self.closed_arms.add(arm)
        self.unopened.discard(arm)
        if self.closed_arms == set(DOSES):
            may_go_on = self.unopened and self.status in ("enrolling", "paused")
            self.status = "paused" if may_go_on else "stopped"

    @rule(arm=st.sampled_from(["top dose", "high dose"]))
    def open_arm(self, arm):
        if self.decide("open_arm", arm in self.unopened and self.status in UNDER_WAY, arm=arm):
            self.closed_arms.remove(arm)
            self.unopened.remove(arm)

    @rule(name=EARLY_NAMES, excluded=st.booleans())
    def exclude(self, name, excluded):
        action, person = "exclude" if excluded else "include", self.people[name]
        if self.decide(action, person["excluded"] != excluded, participant_id=name):
            person["excluded"] = excluded

    @rule(name=EARLY_NAMES)
    def unblind(self, name):
        reply = self.call("investigator", "/unblind", 200, participant_id=name, reason="Why")
        assert reply["arm"] == self.people[name]["reply"]["arm"]

    @rule()
    def rotate_a_key(self):
        keys = ok(self.trial.get("admin", f"/trials/{self.trial.id}/keys"))["items"]
        [old] = [key for key in keys if key["role"] == "irt" and not key["revoked_at"]]
        self.call("admin", f"/keys/{old['id']}/revoke", 200, reason="Why")
        self.call(self.trial.keys.pop("irt"), "/randomize", 401, participant_id="a")
        issued = self.call("admin", f"/trials/{self.trial.id}/keys", 201, role="irt")
        self.trial.keys["irt"] = issued["key"]

    @rule()
    def look(self):
        self.looks.append(look := self.trial.monitor())
        counted = [
            value
            for (name, endpoint), (kind, value) in self.results.items()
            if (endpoint, kind) == ("efficacy", "entered") and not self.people[name]["excluded"]
        ]
        assert look["status"] == self.status
        assert look["efficacy"]["analysed"] == sum(value is not None for value in counted)

    @invariant()
    def the_log_is_the_model(self):
        for item, (name, person) in zip(self.trial.log(), self.people.items(), strict=True):
            assert (item["arm"], item["covariates"]["age"]) == (
                person["reply"]["arm"],
                person["age"],
            )
            for field in ("disposition", "excluded", "site", "adverse_events"):
                assert item[field] == person[field]
            for endpoint in ("efficacy", "safety"):
                kind, value = self.results.get((name, endpoint), (None, None))
                assert item[endpoint] == (value if kind == "entered" else None)

    @invariant()
    def the_log_and_the_tables_verify(self):
        result = verify_again(self.trial.database, self.trial.id)
        assert (result.problem, result.warnings) == (None, [])

    def teardown(self):
        if self.trial:
            assert [self.trial.monitor(as_of=look["as_of"]) for look in self.looks] == self.looks
            assert self.trial.verify(self.receipts).problem is None
            assert verify_bundle(self.trial.get("auditor", "/export").content, self.receipts).ok


def run(machine, make_trial, examples):
    options = {"deadline": None, "derandomize": True, "suppress_health_check": list(HealthCheck)}
    options["phases"] = [Phase.generate]  # shrinking a history of real calls takes many minutes
    run_state_machine_as_test(
        lambda: machine(make_trial),
        settings=settings(max_examples=examples, stateful_step_count=50, **options),
    )
