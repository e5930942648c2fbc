"""Results: what a cell means, and how changes are followed."""

from functools import partial

import pytest

from rits.client import Client
from rits.errors import Conflict
from rits.exchange.redcap.memory import Memory
from tests.support.redcap import Field
from tests.support.redcap_study import WEEK_24, problems
from tests.support.trials import ok

COMMA = "number_comma_decimal"


@pytest.fixture
def study(study):
    study.enrol("1")
    return study


def status(study, endpoint="efficacy"):
    return ok(study.trial.get("edc", "/participants/1"))["results"][endpoint]


def test_a_result_waits_for_its_condition(study):
    study.visit("1", outcome_complete="0")
    assert study.sync().new_results == 0
    study.visit("1")
    assert (study.sync().new_results, study.logged("efficacy", "safety")) == (2, (-31.5, 0))


@pytest.mark.parametrize("restarts", [False, True])
def test_a_value_that_goes_from_a_to_b_and_back_is_followed(study, restarts):
    bridge = study.bridge()
    for value in (-13.5, -31.5, -13.5, -31.5):
        study.visit("1", salt_change=str(value))
        assert problems((study.bridge() if restarts else bridge).sync()) == {}
        assert study.logged("efficacy") == (value,)
    assert [e["reason"] for e in study.trial.trail(kind="correction")] == ["Changed in REDCap"] * 3


def test_a_running_bridge_does_not_send_an_unchanged_result_again(study, monkeypatch):
    study.visit("1")
    bridge = study.bridge()
    bridge.sync()
    monkeypatch.setattr(Client, "outcome", None)
    assert bridge.sync().changes == []


def test_redcap_wins_over_a_correction_made_only_in_the_trial(study):
    study.visit("1")
    bridge = study.bridge()
    bridge.sync()
    ok(study.trial.outcome("1", efficacy=5, reason="By hand"))
    assert (bridge.sync().corrections, study.logged("efficacy")) == (1, (-31.5,))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"salt_change": ""}, "blank in REDCap"), ({"outcome_complete": "0"}, "no longer meets")],
)
def test_a_result_that_redcap_no_longer_has_is_listed_and_kept(study, changes, cause):
    study.visit("1")
    study.sync()
    study.visit("1", **changes)
    assert problems(study.sync())["1"].startswith(f"efficacy: {cause}")
    assert study.logged("efficacy") == (-31.5,)


@pytest.mark.parametrize("value", ["-31.5", "UNK"])
def test_a_retracted_result_is_not_sent_back_in(study, value):
    study.redcap.missing_codes = ["UNK"]
    study.visit("1", salt_change=value)
    study.sync()
    body = {"participant_id": "1", "endpoints": ["efficacy"], "reason": "Wrong person"}
    ok(study.trial.post("edc", "/outcome/retract", **body))
    assert "retracted" in problems(study.sync())["1"]
    assert status(study) == "pending"


@pytest.mark.parametrize(
    ("decimal", "field", "text", "expected"),
    [
        (",", Field("outcome", "calc"), "-1.125", -1.125),
        (",", Field("outcome", annotation="@CALCTEXT([a] - [b])"), "-1.125", -1.125),
        (",", Field("outcome", validation="number_3dp"), "-1.125", -1.125),
        (",", Field("outcome", validation=COMMA), "-1.125", -1.125),
        (".", Field("outcome", validation=COMMA), "-1,125", -1.125),
        (None, Field("outcome", validation=COMMA), "-1,125", -1.125),
        (",", Field("outcome"), "-1,125", -1.125),
        (".", Field("outcome"), "-1,125", -1125),
        (",", Field("outcome"), "-1.125", None),
        (None, Field("outcome"), "-1,125", None),
    ],
)
def test_the_dictionary_says_how_a_number_is_written(make_study, decimal, field, text, expected):
    study = make_study(decimal=decimal)
    study.redcap.fields["salt_change"] = field
    study.screen("1")
    study.visit("1", salt_change=text)
    is_refused = "ambiguous" in problems(study.sync()).get("1", "")
    assert (is_refused, *study.logged("efficacy")) == (expected is None, expected)


def test_a_calculated_covariate_uses_a_point(make_study):
    study = make_study(decimal=",")
    study.redcap.fields["age_years"] = Field("screening", "calc")
    study.screen("1", age_years="52.125")
    study.sync()
    assert study.logged("covariates")[0]["age"] == 52.125


@pytest.mark.parametrize(("in_redcap", "in_design"), [(["-999"], []), ([], ["-999"])])
def test_a_missing_data_code_of_either_system_is_no_value(make_study, in_redcap, in_design):
    study = make_study(missing_codes=in_design)
    study.redcap.missing_codes = in_redcap
    study.screen("1")
    study.visit("1", salt_change="-999")
    assert (problems(study.sync()), status(study)) == ({}, "missing")


def test_a_field_that_takes_no_missing_data_codes_has_none(study):
    study.redcap.missing_codes = ["-9"]
    study.redcap.fields["salt_change"].annotation = "@NOMISSING"
    study.visit("1", salt_change="-9")
    study.sync()
    assert study.logged("efficacy") == (-9,)


@pytest.mark.parametrize(("in_redcap", "in_design"), [(["UNK"], []), ([], ["UNK"])])
def test_a_missing_data_code_in_the_date_is_no_date(make_study, in_redcap, in_design):
    study = make_study(missing_codes=in_design)
    study.redcap.missing_codes = in_redcap
    study.screen("1")
    study.visit("1", visit_date="UNK")
    assert (problems(study.sync()), study.logged("efficacy")) == ({}, (-31.5,))
    assert study.trial.trail(kind="refused") == []


@pytest.mark.parametrize("date", ["03/04/2026", "2999-01-01"])
def test_a_date_that_cannot_be_right_is_listed_but_holds_nothing_back(make_study, date):
    study = make_study(mode="live", seed=None)
    study.screen("1")
    study.visit("1", visit_date=date)
    assert problems(study.sync())["1"].startswith("visit_date: ")
    assert (study.logged("efficacy"), study.trial.trail(kind="refused")) == ((-31.5,), [])


@pytest.mark.parametrize(
    ("saved", "expected"),
    [
        ({}, ("pending", None)),
        ({"labs_complete": "2"}, ("recorded", 0)),
        ({"infection___1": "1"}, ("recorded", 1)),
        ({"labs_complete": "2", "infection___unk": "1"}, ("missing", None)),
    ],
)
def test_a_box_is_no_result_until_its_form_is_filled_in(make_study, saved, expected):
    safety = {"type": "binary", "better": "lower", "range": [0, 1], "noise_sd": 0.4, "margin": 0.1}
    study = make_study(safety=safety)
    study.redcap.missing_codes = ["UNK"]
    study.mapping["results"]["safety"]["field"] = "infection___1"
    study.screen("1")
    study.visit("1", **saved)
    assert problems(study.sync()) == {}
    assert (status(study, "safety"), *study.logged("safety")) == expected


@pytest.mark.parametrize("repeats", ["outcome", ""])
@pytest.mark.parametrize("has_design_right", [True, False])
def test_condition_value_and_date_come_from_one_row(study, repeats, has_design_right):
    study.redcap.repeating = {(WEEK_24, repeats)}
    study.redcap.rights -= set() if has_design_right else {"Project Design"}
    study.visit("1", 1, salt_change="-5", visit_date="2026-01-01", outcome_complete="")
    study.visit("1", 2, salt_change="")
    assert (problems(study.sync()), status(study)) == ({}, "pending")
    study.visit("1", 2, salt_change="-20", visit_date="2026-04-03")
    assert (problems(study.sync()), study.logged("efficacy")) == ({}, (-20,))
    assert "2026-04-03" in str(study.trial.trail(kind="result"))


def test_a_condition_on_a_form_that_does_not_repeat_holds_for_each_instance(study):
    study.redcap.repeating.add((WEEK_24, "outcome"))
    study.mapping["results"]["efficacy"]["when"]["labs_complete"] = 2
    study.visit("1", 3, labs_complete="2")
    assert (problems(study.sync()), study.logged("efficacy")) == ({}, (-31.5,))


def test_instances_that_qualify_and_disagree_are_a_problem(study):
    study.redcap.repeating.add((WEEK_24, "outcome"))
    study.visit("1", 1, salt_change="-5")
    study.visit("1", 2, salt_change="-20")
    assert "different values" in problems(study.sync())["1"]
    assert status(study) == "pending"


def test_two_repeating_forms_are_not_paired_when_redcap_does_not_list_them(study):
    study.redcap.rights.remove("Project Design")
    study.redcap.repeating |= {(WEEK_24, "outcome"), (WEEK_24, "labs")}
    study.mapping["results"]["efficacy"]["when"] = {"labs_complete": 2}
    study.visit("1", labs_complete="2")
    assert "two repeating forms" in problems(study.sync())["1"]
    assert status(study) == "pending"


def test_a_refused_result_is_listed_at_every_poll_without_flooding_the_trail(make_study):
    study = make_study(efficacy={"limits": [-100, 100]})
    study.screen("1")
    study.visit("1", salt_change="-500")
    bridge = study.bridge()
    assert all("limits" in problems(bridge.sync())["1"] for _ in range(3))
    assert len(study.trial.trail(kind="refused")) == 1


def test_a_refused_call_is_repeated_less_and_less_often_but_at_least_hourly():
    minutes = []

    def refuse():
        minutes.append(now)
        raise Conflict

    memory = Memory(clock=lambda: 60 * now)
    for now in range(200):  # noqa: B007
        with pytest.raises(Conflict):
            memory.send("1", "efficacy", partial(refuse))
    assert minutes == [0, 2, 6, 14, 30, 62, 122, 182]
