import json

import numpy as np
import pytest

from tests.support.backends import on_sqlite
from tests.support.trials import PERSON, ok, refused


def test_a_repeat_gets_the_same_body_even_after_enrolment_stops(trial):
    first = trial.randomize("A-1", site="101")
    assert first.status_code == 201
    reply = first.json()
    assert (reply["sequence"], reply["phase"], reply["mode"]) == (1, "burn_in", "test")
    assert reply["propensity"] == reply["propensities"][reply["arm"]] == 1 / 3
    ok(trial.decide("stop"))
    again = trial.randomize("A-1", site="101")
    assert (again.status_code, again.content) == (200, first.content)


def test_an_ordinary_spelling_is_the_same_request(trial):
    first = trial.randomize("é/007", {"age": 52.5, "region": "EU"})
    again = trial.randomize(" E\u0301/007 ", {"Age": " 52,5", "region": "eu "})
    assert (again.status_code, again.content) == (200, first.content)
    assert ok(trial.get("irt", "/participants/É/007"))["participant_id"] == "é/007"
    assert ok(trial.randomize("é/7"))["sequence"] == 2


def test_the_same_id_with_other_facts_is_a_conflict(trial):
    ok(trial.randomize("A-1", site="101"))
    problem = refused(trial.randomize("a-1", PERSON | {"age": 25}), 409, "covariates.age")
    assert "52" not in json.dumps(problem)
    refused(trial.randomize("A-1", site="102"), 409, "participant_id")


@pytest.mark.parametrize(
    ("covariates", "field", "advice"),
    [
        ({"age": "1,234"}, "age", "ambiguous"),
        ({"age": "<5"}, "age", "bound"),
        ({"age": True}, "age", "expected a number"),
        ({"age": -999}, "age", "18 to 100"),
        ({"age": ""}, "age", "no default"),
        ({"age": [52]}, "age", "expected a number"),
        ({"region": "Europe"}, "region", "EU, US, JP"),
        ({"regoin": "EU"}, "regoin", "did you mean 'region'"),
        ({"AGE": 52}, "AGE", "twice"),
    ],
)
def test_a_bad_covariate_is_named_and_uses_no_sequence_number(trial, covariates, field, advice):
    [error] = refused(trial.randomize("A", PERSON | covariates), 422)["errors"]
    assert error["field"] == f"covariates.{field}"
    assert advice in error["message"]
    assert error["received"] is not None
    assert ok(trial.randomize("A"))["sequence"] == 1


@pytest.mark.parametrize("name", ["", "  ", "\u200b", 7, None, "a\x00b", "a\nb", "x" * 101])
def test_a_bad_id_is_refused(trial, name):
    refused(trial.randomize(name), 422, "participant_id")


@pytest.mark.parametrize("number", ["NaN", "Infinity", "-Infinity", "1e200", "1e999", '"1e200"'])
def test_values_that_would_wreck_the_fit_are_refused_without_limits(make_trial, number):
    trial = make_trial(covariates=[{"name": "x", "type": "number"}])
    ok(trial.randomize("A", {"x": 1}))
    for path, field, body in (
        ("/randomize", "covariates.x", '{"participant_id": "B", "covariates": {"x": %s}}'),
        ("/outcome", "efficacy", '{"participant_id": "A", "efficacy": %s}'),
    ):
        refused(trial.request("irt", "POST", path, content=body % number), 422, field)


def test_codes_defaults_and_missing_data_codes(make_trial):
    covariates = [
        {"name": "age", "type": "number", "center": 45, "scale": 14, "default": 45},
        {"name": "area", "type": "category", "levels": ["EU", "NA"], "codes": {"1": "EU"}},
        {"name": "smoker", "type": "category", "levels": ["No", "Yes"], "default": "No"},
    ]
    trial = make_trial(covariates=covariates, missing_codes=["UNK", "NA", -999])
    ok(trial.randomize("A", {"age": "-999.0", "area": "1.0", "smoker": "TRUE"}))
    ok(trial.randomize("B", {"age": "0", "area": "na", "smoker": "unk"}))
    assert [item["covariates"] for item in trial.log()] == [
        {"age": 45, "area": "EU", "smoker": "Yes"},
        {"age": 0, "area": "NA", "smoker": "No"},
    ]


def test_enrolment_ends_at_the_planned_size(make_trial):
    trial = make_trial(planned_size=2)
    trial.enrol(2, results=False)
    assert refused(trial.randomize("late"), 409)["code"] == "enrolment_not_open"
    assert trial.outcome("P2", efficacy=1).status_code == 201
    assert trial.monitor()["status"] == "full"


def test_with_no_results_no_arm_is_preferred(make_trial):
    reply = ok(make_trial(allocation={"burn_in": 0}).randomize("A"))
    assert reply["phase"] == "adaptive"
    assert len(set(reply["propensities"].values())) == 1


def test_equal_allocation_never_adapts(make_trial):
    replies = make_trial(allocation={"method": "equal"}, safety=None).enrol(12)
    assert {q for reply in replies for q in reply["propensities"].values()} == {1 / 3}


def test_ts_is_rits_with_all_the_weight_on_efficacy(make_trial):
    ts = make_trial(allocation={"method": "ts"}, safety=None).enrol(15)
    rits = make_trial(allocation={"weight": 1}).enrol(15)
    assert [r["propensities"] for r in ts] == [pytest.approx(r["propensities"]) for r in rits]


def test_a_batch_uses_the_results_logged_before_its_first_member(make_trial):
    trial = make_trial(allocation={"update_every": 3})
    trial.enrol(6)
    seen = []
    for number in range(7):
        seen.append(tuple(ok(trial.randomize(f"B{number}"))["propensities"].values()))
        ok(trial.outcome(f"B{number}", efficacy=10, safety=-300))
    assert [seen.index(each) for each in seen] == [0, 0, 0, 3, 3, 3, 6]
    assert trial.verify().ok


@pytest.mark.parametrize("floor", [0.1, {"placebo": 0.4, "low dose": 0.05, "high dose": 0.1}])
@on_sqlite
def test_arms_are_drawn_as_often_as_their_logged_propensities_say(make_trial, floor):
    trial = make_trial(planned_size=600, allocation={"floor": floor})
    replies = trial.enrol(40) + trial.enrol(560, results=False)
    q = np.array([list(reply["propensities"].values()) for reply in replies])
    counts = [sum(reply["arm"] == arm for reply in replies) for arm in trial.design.arms]
    allowed = 4 * np.sqrt((q * (1 - q)).sum(axis=0))
    assert (abs(counts - q.sum(axis=0)) < allowed).all()
    assert (abs(200 - q.sum(axis=0)) > allowed).any()  # so ignoring the propensities would fail
    assert (q[6:] >= trial.design.floors).all()


def test_live_trials_get_their_own_seeds(make_trial):
    first, second = (make_trial(mode="live", seed=None) for _ in range(2))
    [one], [other] = (trial.trail(kind="created") for trial in (first, second))
    assert one["data"]["seed_hash"] != other["data"]["seed_hash"]
    assert "seed" not in one["data"]["design"]


def test_the_largest_design_is_stored_though_it_overflows_a_sockets_buffer(make_trial):
    names = [f"x{number}" for number in range(50)]
    trial = make_trial(
        arms=[f"{dose} mg" for dose in range(20)],
        covariates=[{"name": name, "type": "number"} for name in names],
        allocation={"burn_in": 0, "update_every": 2},  # so every arm's sums are written at once
    )
    for name in "ABC":
        ok(trial.randomize(name, dict.fromkeys(names, 0.5)))
        ok(trial.outcome(name, efficacy=-3, safety=4))
    assert trial.verify().ok
