"""Random histories of every operation, over HTTP, against a model of a few dictionaries."""

from hypothesis import HealthCheck, settings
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
from rits.trial.verification.verify import parse_receipt
from tests.support.trials import ok

SIZE = 8
NAMES = st.sampled_from("abcdefghi")
AGES = st.sampled_from([30, 60])
ENDPOINTS = st.sampled_from(["efficacy", "safety"])
VALUES = st.sampled_from([-40.0, 0.0, 1e9, None])
NEEDS = {"pause": {"enrolling"}, "resume": {"paused"}, "stop": {"enrolling", "paused", "full"}}
LEADS_TO = {"pause": "paused", "resume": "enrolling", "stop": "stopped", "close": "closed"}


class Machine(RuleBasedStateMachine):
    def __init__(self, make_trial):
        super().__init__()
        self.make_trial, self.trial = make_trial, None
        self.status, self.closed_arms, self.people = "enrolling", set(), {}
        self.results = {}  # (name, endpoint) → ("entered" or "retracted", value)
        self.receipts, self.looks, self.steps = [], [], 0

    @initialize(batch=st.integers(1, 2))
    def create(self, batch):
        options = {"burn_in": 2, "update_every": batch}
        self.trial = self.make_trial(
            planned_size=SIZE, allocation=options, monitoring={"first_look": 2}
        )
        for name in "abc":
            self.randomize(name, 30)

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

    @rule(name=NAMES, age=AGES)
    def randomize(self, name, age):
        body = {"participant_id": name.upper(), "covariates": {"age": age, "region": "EU"}}
        if person := self.people.get(name):
            same = age in (person["first_age"], person["age"])
            reply = self.call("irt", "/randomize", 200 if same else 409, **body)
            assert not same or reply == person["reply"]
        elif self.status != "enrolling":
            self.call("irt", "/randomize", 409, **body)
        else:
            reply = self.call("irt", "/randomize", 201, **body)
            assert reply["sequence"] == len(self.people) + 1
            assert {arm for arm, q in reply["propensities"].items() if q == 0} == self.closed_arms
            self.people[name] = {"first_age": age, "age": age, "reply": reply}
            self.people[name] |= {"disposition": "active", "excluded": False}
            self.status = "full" if len(self.people) == SIZE else self.status

    @rule(name=NAMES, endpoint=ENDPOINTS, value=VALUES, explained=st.booleans())
    def outcome(self, name, endpoint, value, explained):
        old = self.results.get((name, endpoint))
        body = {"missing": [endpoint]} if value is None else {endpoint: value}
        reason = "Why" if explained or value is None else None
        replaces = old is not None and (old[0] == "entered" or old[1] == value)
        same = old == ("entered", value)
        if self.amend("/outcome", name, same, replaces and not reason, reason=reason, **body):
            self.results[name, endpoint] = ("entered", value)

    @rule(name=NAMES, value=st.sampled_from([-40.0, 7.0]))
    def import_a_row(self, name, value):
        content, query = f"id,safety\n{name},{value}", {"reason": "Why"}
        response = self.trial.request("edc", "POST", "/import", content=content, params=query)
        same = self.results.get((name, "safety")) == ("entered", value)
        assert response.is_success == (name in self.people and (same or self.status != "closed"))
        if response.is_success:
            self.results[name, "safety"] = ("entered", value)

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

    @rule(name=NAMES, to=st.sampled_from(["active", "withdrawn", "randomized_in_error"]))
    def set_disposition(self, name, to):
        same = self.people.get(name, {}).get("disposition") == to
        if self.amend("/disposition", name, same, disposition=to):
            self.people[name]["disposition"] = to

    def decide(self, action, possible, **body):
        possible = possible and self.status != "closed"
        expected = 201 if possible else 409
        self.call("statistician", "/decisions", expected, action=action, reason="Why", **body)
        return possible

    def move(self, action):
        if self.decide(action, self.status in NEEDS.get(action, {self.status})):
            self.status = LEADS_TO[action]

    @rule(action=st.sampled_from(["pause", "resume"]))
    def hold(self, action):
        self.move(action)

    @precondition(lambda self: self.steps > 20)
    @rule(action=st.sampled_from(["stop", "close"]))
    def end(self, action):
        self.move(action)

    @rule(arm=st.sampled_from(["low dose", "high dose"]))
    def close_arm(self, arm):
        if self.decide("close_arm", arm not in self.closed_arms, arm=arm):
            self.closed_arms.add(arm)
            self.status = "stopped" if len(self.closed_arms) == 2 else self.status

    @rule(name=st.sampled_from("abc"), excluded=st.booleans())
    def exclude(self, name, excluded):
        action, person = "exclude" if excluded else "include", self.people[name]
        if self.decide(action, person["excluded"] != excluded, participant_id=name):
            person["excluded"] = excluded

    @rule(name=st.sampled_from("abc"))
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
            assert (item["disposition"], item["excluded"]) == (
                person["disposition"],
                person["excluded"],
            )
            for endpoint in ("efficacy", "safety"):
                kind, value = self.results.get((name, endpoint), (None, None))
                assert item[endpoint] == (value if kind == "entered" else None)

    def teardown(self):
        if self.trial:
            assert [self.trial.monitor(as_of=look["as_of"]) for look in self.looks] == self.looks
            assert self.trial.verify(self.receipts).problem is None
            assert verify_bundle(self.trial.get("auditor", "/export").content, self.receipts).ok


def test_any_history_matches_the_model_and_verifies(make_trial):
    options = {"deadline": None, "derandomize": True, "suppress_health_check": list(HealthCheck)}
    run_state_machine_as_test(
        lambda: Machine(make_trial),
        settings=settings(max_examples=15, stateful_step_count=40, **options),
    )
