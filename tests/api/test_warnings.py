"""What is accepted but looks wrong."""

import pytest

from tests.support.trials import ok, refused

NEAR = ["101007", "101 007", "101—007", "101-7", "0101_07", "1O1-007"]


def codes(response):
    return [each["code"] for each in ok(response)["warnings"]]


@pytest.mark.parametrize("near", NEAR)
def test_an_id_much_like_an_earlier_one_gets_a_warning_that_names_it(trial, near):
    assert codes(trial.randomize("101-007")) == []
    [warning] = ok(trial.randomize(near))["warnings"]
    assert (warning["code"], "101-007" in warning["message"]) == ("similar_id", True)
    assert (codes(trial.randomize(near)), codes(trial.randomize("101-007"))) == (["similar_id"], [])


def test_ids_that_are_plainly_different_get_none(trial):
    for name in ("101-007", "101-070", "101-700", "110-007", "P1", "P10", "P100", "Q1"):
        assert codes(trial.randomize(name)) == []


def test_the_warning_names_nobody_at_another_site(trial):
    ok(trial.randomize("101-007", site="A"))
    reply = trial.randomize("101007", role=trial.new_key("edc", site="B").key)
    assert (codes(reply), "101-007" in reply.text) == (["similar_id"], False)


@pytest.mark.parametrize("wrong", [*NEAR, "101-0077", "１０１-００８"])
def test_a_pattern_refuses_them(make_trial, wrong):
    trial = make_trial(participant_id_pattern="###-###")
    ok(trial.randomize("101-007"))
    refused(trial.randomize(wrong), 422, "participant_id")


def test_a_pattern_has_letters_too(make_trial):
    trial = make_trial(participant_id_pattern="SA#")
    assert [trial.randomize(name).status_code for name in ("sx1", "S11", "TX1")] == [201, 422, 422]


def test_a_live_date_before_randomization_gets_a_warning(make_trial):
    trial = make_trial(mode="live", seed=None, adverse_events=["rash"])
    today = ok(trial.randomize("A"))["randomized_at"][:10]
    assert codes(trial.outcome("A", safety=1, observed_at=today)) == []
    early = trial.outcome("A", efficacy=1, observed_at="2016-04-03")
    event = trial.post(
        "edc", "/adverse-events", participant_id="A", event="rash", onset="2016-04-03"
    )
    assert codes(early) == codes(event) == ["before_randomization"]


def test_a_rehearsal_may_use_any_date(trial):
    ok(trial.randomize("A"))
    assert codes(trial.outcome("A", efficacy=1, observed_at="2016-04-03")) == []
