"""A committee stops dosing, and then nothing hands out a kit that it forbids."""

from functools import partial

import pytest

from rits.store.event_log import event_number
from tests.support.designs import visits_document
from tests.support.kits import with_kits
from tests.support.treated import (
    DISCONTINUE,
    HOLD,
    STOP,
    SWITCH,
    WHY,
    Treated,
    codes,
    keyed,
)
from tests.support.trials import PERSON, ok, refused


@pytest.fixture
def treated(make_trial):
    made = Treated(make_trial)
    yield made
    assert made.trial.verify().problem is None


def earlier_requests(treated, name):
    """Every way to ask again for a kit that they were given, each sent once already."""
    first = {"participant_id": name, "covariates": PERSON}
    visit = {"participant_id": name, "visit": "week 4"}
    lost = {"participant_id": name, "replaces": treated.first[name], **WHY}
    requests = []
    for number, (path, body) in enumerate(
        (("/randomize", first), ("/dispense", visit), ("/dispense", lost))
    ):
        requests.append(partial(keyed, treated, path, f"{name} {number}", **body))
        requests.append(partial(treated.trial.post, "coordinator", path, **body))
    requests.append(partial(treated.dispense, name, "Wk04"))
    assert all(ok(send())["kit"] for send in requests)
    return requests


@pytest.mark.parametrize(
    ("decision", "code"),
    [
        (HOLD, "dosing_stopped"),
        (DISCONTINUE, "dosing_stopped"),
        (STOP, "dosing_stopped"),
        (SWITCH, "kit_recalled"),
    ],
)
def test_no_retry_or_replay_hands_out_a_forbidden_kit(treated, decision, code):
    requests = earlier_requests(treated, treated.on["high dose"])
    ok(treated.trial.decide(**decision))
    for again in (ok(send()) for send in requests[:2]):
        assert ("kit" in again, codes(again)) == (False, [code])
    assert {refused(send(), 409)["code"] for send in requests[2:]} == {code}


def test_every_retry_and_replay_warns_of_a_participant_who_has_died(treated):
    requests = earlier_requests(treated, "P1")
    ok(treated.post("/disposition", "P1", disposition="died", **WHY))
    assert [codes(ok(send())).count("not_active") for send in requests] == [1] * len(requests)


@pytest.mark.parametrize("arm", ["high dose", "placebo"])
def test_a_kit_given_by_mistake_is_recalled_once_any_dose_is_discontinued(treated, arm):
    name, wrong = treated.on["placebo"], treated.on_shelf(arm)
    ok(treated.post("/dispense/correct", name, visit="week 4", kit=wrong, **WHY))
    ok(treated.trial.decide(**DISCONTINUE))
    assert refused(treated.dispense(name), 409)["code"] == "kit_recalled"
    assert ok(treated.trial.get("coordinator", "/due"))["exchanges"] == {name: wrong}


@pytest.mark.parametrize("decision", [HOLD, DISCONTINUE, STOP])
def test_no_new_kit_is_given_once_dosing_has_stopped(treated, decision):
    name = treated.on["high dose"]
    ok(treated.trial.decide(**decision))
    for asked in ({}, WHY, {"visit": None, "replaces": treated.first[name], **WHY}):
        assert refused(treated.dispense(name, **asked), 409)["code"] == "dosing_stopped"
    assert "treatment" not in treated.look_up(name, "pharmacist")


def test_discontinuing_one_dose_recalls_its_kits_and_leaves_the_others(treated):
    name = treated.on["high dose"]
    effect = ok(treated.trial.decide(**DISCONTINUE))["effect"]
    kit = {"participant_id": name, "site": "S1", "kit": treated.first[name]}
    assert (effect["affected"], effect["kits_at_home"], effect["exchanges"]) == (1, [kit], 0)
    recalled = [n for n in treated.first if treated.look_up(n)["dispensings"][0]["recalled"]]
    assert recalled == [name]
    assert treated.arm_given(treated.on["low dose"]) == "low dose"


def test_a_hold_bars_randomizing_and_resuming_gives_back_the_same_kit(treated):
    trial, kit = treated.trial, ok(treated.dispense("P1"))["kit"]
    refused(trial.decide("resume_dosing"), 409, "action")
    ok(trial.decide(**HOLD))
    about = ok(trial.get("coordinator", "/trial"))
    assert (about["dosing_held"], about["enrolment_open"]) == (True, False)
    assert refused(trial.randomize("P4", site="S1"), 409)["code"] == "enrolment_not_open"
    refused(trial.decide(**HOLD), 409, "action")
    ok(trial.decide("resume_dosing"))
    assert ok(treated.dispense("P1"))["kit"] == kit
    ok(trial.randomize("P4", site="S1"))


def test_after_a_switch_everyone_exchanges_their_kit_and_stays_as_randomized(treated):
    assert ok(treated.trial.decide(**SWITCH))["effect"]["exchanges"] == 3
    given = {
        arm: treated.arm_given(name, None, replaces=treated.first[name], **WHY)
        for arm, name in treated.on.items()
    }
    assert given == {"placebo": "placebo", "low dose": "low dose", "high dose": "low dose"}
    assert {each["arm"]: each["participant_id"] for each in treated.trial.log()} == treated.on
    shown = treated.unblind(treated.on["high dose"])
    assert [kit["arm"] for kit in shown["received"]] == ["high dose", "low dose"]
    assert (shown["arm"], shown["treatment"]) == ("high dose", "low dose")


def test_those_who_were_switched_follow_their_new_dose_and_the_report_names_them(treated):
    name, other = treated.on["high dose"], treated.on["low dose"]
    switch = event_number(ok(treated.trial.decide(**SWITCH))["receipt"])
    ok(treated.trial.decide(**DISCONTINUE | {"arm": "low dose"}))
    assert refused(treated.dispense(name), 409)["code"] == "dosing_stopped"
    switched = ["Switched", "high dose", name, "S1", "from high dose to low dose"]
    assert [row[:5] for row in treated.report_rows()[6:]] == [
        switched,
        ["Discontinued by the committee", "low dose", other, "S1", "from low dose"],
        ["Discontinued by the committee", "high dose", name, "S1", "from low dose"],
    ]
    assert [row[:5] for row in treated.report_rows(as_of=switch)[6:]] == [switched]


def test_a_committee_that_let_treatment_continue_can_come_back(treated):
    trial, name = treated.trial, treated.on["high dose"]
    assert codes(ok(trial.decide("close_arm", arm="high dose"))) == ["treatment_continues"]
    assert codes(ok(trial.decide("stop", on_treatment="continue"))) == []
    assert treated.arm_given(name) == "high dose"
    ok(trial.decide(**SWITCH))
    assert treated.arm_given(name, "week 8") == "low dose"
    refused(trial.decide(**DISCONTINUE), 409, "arm")
    ok(trial.decide(**STOP))
    refused(trial.decide(**STOP), 409, "on_treatment")


def test_a_decision_must_say_clearly_what_happens_to_those_on_treatment(make_trial):
    trial = make_trial(visits_document())
    for decision, field in (
        ({"action": "stop"}, "on_treatment"),
        ({"action": "close_arm", "arm": "high dose"}, "on_treatment"),
        ({"action": "stop", "on_treatment": "switch"}, "on_treatment"),
        ({"action": "pause", "on_treatment": "discontinue"}, "on_treatment"),
        (STOP | {"to": "placebo"}, "to"),
        (SWITCH | {"to": None}, "to"),
        (SWITCH | {"to": "high dose"}, "to"),
        (SWITCH | {"to": "9 mg"}, "to"),
        (DISCONTINUE | {"to": "placebo"}, "to"),
    ):
        refused(trial.decide(**decision), 422, field)


def test_a_dry_run_gives_the_effect_and_is_logged_as_a_read(treated):
    trial, tried = treated.trial, treated.trial.decide(**SWITCH, dry_run=True)
    assert (tried.status_code, tried.json()["receipt"]) == (200, None)
    assert trial.trail()[-1]["data"] == {"what": "decision preview"}
    refused(trial.decide(**SWITCH | {"arm": "placebo"}, dry_run=True), 422, "arm")
    assert ok(trial.decide(**SWITCH))["effect"] == tried.json()["effect"]


def test_with_no_kits_those_who_dose_by_arm_are_told_of_a_switch_and_a_hold(make_trial):
    trial = make_trial(allocation={"blocks": {"sizes": [1]}})
    on = {ok(trial.randomize(name))["arm"]: name for name in "abc"}
    look_up = partial(trial.get, "pharmacist", f"/participants/{on['high dose']}")
    ok(trial.decide(**SWITCH))
    assert ok(look_up())["treatment"] == "low dose"
    assert codes(ok(trial.randomize(on["high dose"]))) == ["switched"]
    assert codes(ok(trial.randomize(on["high dose"], role="edc"))) == []
    ok(trial.decide(**HOLD))
    assert ok(look_up())["dosing"] == "held"
    assert "dosing_stopped" in codes(ok(trial.randomize(on["placebo"])))


@pytest.mark.parametrize(("decision", "left"), [(SWITCH, {"placebo", "low dose"}), (STOP, set())])
def test_supply_is_told_which_kits_are_no_longer_given(make_trial, decision, left):
    trial = with_kits(make_trial, each=2, depot=2)
    ok(trial.decide(**decision))
    stock = ok(trial.get("supply", "/stock"))
    for arms in (stock["depot"], stock["sites"][0]["arms"]):
        assert {each["arm"] for each in arms if each["usable"]} == left
    assert "no_longer_given" in codes(stock)
    counts = {"placebo": 1, "low dose": 1, "high dose": 1}
    assert "no_longer_given" in codes(
        ok(trial.post("supply", "/shipments", site="S1", counts=counts))
    )
