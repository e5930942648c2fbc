"""Results by visit: entering them, changing them, and who sees what."""

from datetime import datetime, timedelta

import pytest

from rits.design import parse_design
from rits.trial.domain import events
from rits.trial.domain.participant import Participant
from rits.trial.domain.rules import participants as rules
from rits.trial.domain.rules.base import BrokenRule
from rits.trial.domain.state import State
from tests.support.designs import visits_document
from tests.support.trials import ok, refused

WHY = {"reason": "Why"}


@pytest.fixture
def trial(make_trial):
    trial = make_trial(visits_document(missing_codes=["UNK"]))
    ok(trial.randomize("A"))
    return trial


def entered(trial):
    [item] = trial.log()
    visits = (each for each in item["visits"] if each["status"] != "pending")
    return {(v["endpoint"], v["visit"]): v.get("value", v["status"]) for v in visits}


def overdue(trial, days):
    at = datetime.fromisoformat(trial.log()[0]["randomized_at"]) + timedelta(days=days)
    items = ok(trial.get("edc", "/overdue", at=at.isoformat()))["items"]
    return [(each["endpoint"], each["visit"]) for each in items]


def test_visits_come_in_any_order_and_no_visit_is_the_last(trial):
    last = ok(trial.outcome("A", efficacy=-30, safety=-9))
    assert last["visits"] == {"efficacy": "week 24", "safety": "week 12"}
    assert trial.outcome("A", visit="week 24", efficacy=-30).status_code == 200
    assert trial.outcome("A", visit=" Week 4", efficacy=-10).status_code == 201
    assert trial.outcome("A", visit="week 4", efficacy=-10).status_code == 200
    assert entered(trial) == {
        ("efficacy", "week 4"): -10,
        ("efficacy", "week 24"): -30,
        ("safety", "week 12"): -9,
    }


def test_a_visit_can_be_early_for_one_endpoint_and_final_for_the_other(trial):
    ok(trial.outcome("A", visit="week 12", efficacy=-20, safety="UNK"))
    [item] = trial.log()
    assert item["results"] == {"efficacy": "pending", "safety": "missing"}
    assert entered(trial) == {("efficacy", "week 12"): -20, ("safety", "week 12"): "missing"}
    assert [each["data"].get("visit") for each in trial.trail(kind="result")] == ["week 12", None]
    assert trial.verify().ok


def test_a_conflict_in_one_endpoint_stores_neither(trial):
    ok(trial.outcome("A", safety=1))
    refused(trial.outcome("A", visit="week 12", efficacy=-20, safety=2), 409, "safety")
    assert entered(trial) == {("safety", "week 12"): 1}


def test_a_correction_and_a_retraction_touch_only_their_visit(trial):
    for visit in ("week 4", "week 12", "week 24"):
        ok(trial.outcome("A", visit=visit, efficacy=-10))
    refused(trial.outcome("A", visit="week 4", efficacy=-11), 409, "efficacy")
    ok(trial.outcome("A", visit="week 4", efficacy=-11, **WHY))
    body = {"participant_id": "A", "visit": "week 12", **WHY}
    refused(trial.post("edc", "/outcome/retract", endpoints=["efficacy", "safety"], **body), 409)
    ok(trial.post("edc", "/outcome/retract", endpoints=["efficacy"], **body))
    assert entered(trial) == {("efficacy", "week 4"): -11, ("efficacy", "week 24"): -10}
    refused(trial.outcome("A", visit="week 12", efficacy=-10), 409, "efficacy")
    assert trial.verify().ok


@pytest.mark.parametrize(("visit", "endpoint"), [("week 5", "efficacy"), ("week 24", "safety")])
def test_a_visit_that_is_not_the_endpoints_is_refused(trial, visit, endpoint):
    assert "week 12" in str(refused(trial.outcome("A", visit=visit, **{endpoint: 1}), 422, "visit"))
    assert entered(trial) == {}


def test_a_visit_is_not_taken_for_the_only_result_of_a_trial_without_visits(make_trial):
    trial = make_trial()
    ok(trial.randomize("A"))
    refused(trial.outcome("A", visit="week 4", efficacy=1), 422, "visit")


def test_data_managers_see_which_visits_are_in_but_no_value(trial):
    ok(trial.outcome("A", visit="week 4", efficacy=-12.345))
    for role, path in (("edc", "/participants/A"), ("statistician", "/participants")):
        response = trial.get(role, path)
        assert "recorded" in response.text
        assert "-12.345" not in response.text
    assert ok(trial.get("auditor", "/participants/A"))["visits"][0]["value"] == -12.345


def test_a_visit_is_overdue_once_its_window_has_passed(trial):
    assert overdue(trial, 27) == []
    ok(trial.outcome("A", visit="week 4", efficacy=1))
    assert overdue(trial, 90) == [("safety", "week 4")]
    assert overdue(trial, 92) == [
        ("efficacy", "week 12"),
        ("safety", "week 4"),
        ("safety", "week 12"),
    ]


def test_one_who_has_left_owes_only_the_final_results(trial):
    ok(trial.outcome("A", missing=["safety"], **WHY))
    assert {endpoint for endpoint, _ in overdue(trial, 200)} == {"efficacy"}
    ok(trial.post("edc", "/disposition", participant_id="A", disposition="withdrawn", **WHY))
    assert overdue(trial, 200) == [("efficacy", "week 24")]


def test_an_early_value_cannot_become_a_missing_code(trial):
    ok(trial.outcome("A", visit="week 4", efficacy=-99))
    design = visits_document(missing_codes=["UNK", "-99"])
    refused(trial.post("statistician", "/amendments", design=design, **WHY), 409, "missing_codes")


@pytest.mark.parametrize("visit", ["week 24", "week 5", "Week 4"])
def test_a_stored_visit_is_an_early_one_spelt_as_in_the_design(visit):
    person = Participant("A", 1, None, "placebo", {}, "burn_in", "", "", {}, {}, {})
    state = State(parse_design(visits_document()), participants={"a": person})
    data = events.ResultRecorded(
        participant_id="A", results={"efficacy": 1.0}, observed_at=None, visit=visit
    )
    assert data.format == 3
    with pytest.raises(BrokenRule, match="visit"):
        rules.check(state, data, None)


def test_missing_as_stands_in_only_at_the_last_visit():
    design = parse_design(visits_document(efficacy={"missing_as": 0}))
    person = Participant("A", 1, None, "placebo", {}, "burn_in", "", "", {}, {}, {})
    for visit, value in (("week 4", -5.0), ("week 12", None), (None, None)):
        data = events.ResultRecorded(
            participant_id="A", results={"efficacy": value}, observed_at=None, visit=visit
        )
        person = person.updated(data, "1:0")
    assert person.analysed_values(design, "efficacy") == [-5, None, 0]
