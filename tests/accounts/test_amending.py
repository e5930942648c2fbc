"""A person amends the design on its screen."""

import json

import pytest

from tests.support.pages import as_posted
from tests.support.people import PASSWORD, Person, local
from tests.support.trials import ok


@pytest.fixture
def statistician(trial):
    return Person(trial, "statistician")


def review(person, content):
    person.get("/page/amend")
    form = person.form({"file": content, "reason": "Protocol 2"})
    person.page = person.client.post("/page/amend/check", **as_posted(form))
    return person.page


def resized(trial):
    return json.dumps(trial.document | {"planned_size": 777})


def test_an_amendment_asks_who_you_are_and_the_trail_says_that_it_did(trial, statistician):
    step = local(str(review(statistician, resized(trial)).url))
    assert "777" in statistician.words
    for given in ({}, {"password": "a wrong guess"}):
        assert statistician.post(step, **given).status_code == 422
    assert trial.trail(kind="amendment") == []
    for _ in range(2):
        assert "is in force" in statistician.post(step, password=PASSWORD).text
    [event] = trial.trail(kind="amendment")
    assert (event["data"]["design"]["planned_size"], event["reason"]) == (777, "Protocol 2")
    assert event["actor"]["person"] == statistician.grant.person
    assert event["actor"]["confirmed"]
    assert trial.verify().ok


def test_what_was_reviewed_does_not_undo_an_amendment_that_came_between(trial, statistician):
    step = local(str(review(statistician, resized(trial)).url))
    other = trial.document | {"planned_size": 888}
    ok(trial.post("statistician", "/amendments", design=other, reason="Sooner"))
    assert statistician.post(step, password=PASSWORD).status_code == 409


def test_a_file_that_is_no_design_is_refused(statistician):
    for content in (b"\xff\x00\x81", "[1]", "name: [", "planned_size: many"):
        assert review(statistician, content).status_code == 422
