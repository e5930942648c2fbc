import re

import numpy as np
import pytest

from tests.support.backends import on_sqlite
from tests.support.trials import PERSON, numbers, ok, refused

NO_FLAGS = {"efficacy": False, "futility": False, "winner": None, "harm": []}
NO_FLAGS |= {"signal": [], "recommended": None}


def withheld(look, name="efficacy"):
    return {row["withheld"] for kind in ("contrasts", "means") for row in look[name][kind]}


def fill(trial, count, value, covariates=lambda i: PERSON):
    """`value(i, dose)` gives both results."""
    for i in range(count):
        dose = trial.design.arms.index(ok(trial.randomize(f"F{i}", covariates(i)))["arm"])
        if (result := value(i, dose)) is not None:
            ok(trial.outcome(f"F{i}", efficacy=result, safety=result))
    return trial.monitor()


def test_an_empty_trial_says_why_there_is_nothing(trial):
    look = trial.monitor()
    assert (look["status"], look["enrolled"], look["warnings"]) == ("enrolling", 0, [])
    assert withheld(look) == withheld(look, "utility") == {"before_first_look"}
    assert look["efficacy"]["contrasts"][0]["estimate"] is None
    assert look["stop"] == NO_FLAGS
    assert ok(trial.get("statistician", "/monitor/history"))["looks"] == []


def test_estimates_come_before_intervals(trial):
    trial.enrol(19)
    [low, _] = trial.monitor()["efficacy"]["contrasts"]
    assert (low["withheld"], low["lower"], low["estimate"] < 0) == ("before_first_look", None, True)


@on_sqlite
def test_flags_for_a_dose_that_works_and_harms(make_trial):
    trial = make_trial(allocation={"floor": 0.25})
    trial.enrol(120, efficacy=-20, safety=-220)
    look = trial.monitor()
    assert look["stop"] | {"harm": look["stop"]["harm"][-1:]} == {
        **{"efficacy": True, "futility": False},
        **{"winner": "high dose", "harm": ["high dose"]},
        **{"signal": [], "recommended": None if "low dose" in look["stop"]["harm"] else "low dose"},
    }
    for row, truth in zip(look["efficacy"]["contrasts"], (-20, -40), strict=True):
        assert row["lower"] < truth < row["upper"]
    for row, truth in zip(look["efficacy"]["means"], (0, -20, -40), strict=True):
        assert row["lower"] < truth < row["upper"]
    efficacy, safety, utility = numbers(look)[:, 1].reshape(3, 2)
    np.testing.assert_allclose(utility, 0.5 * efficacy / -100 + 0.5 * safety / 1500)


@on_sqlite
def test_futility_when_every_dose_is_worse(make_trial):
    trial = make_trial(allocation={"floor": 0.25})
    trial.enrol(80, efficacy=15, safety=0)
    assert trial.monitor()["stop"] == NO_FLAGS | {"futility": True}


@on_sqlite
@pytest.mark.parametrize(
    ("times", "plus", "changes"),
    [
        (1000, 7, {"range": [-79993, 20007], "noise_sd": 18000, "margin": 5000}),
        (-1, 0, {"range": [-20, 80], "better": "higher"}),
    ],
)
def test_units_and_direction_change_no_allocation_and_no_flag(make_trial, times, plus, changes):
    plain, other = make_trial(), make_trial(efficacy=changes)
    plain.enrol(70)
    for item in plain.log():
        reply = ok(other.randomize(item["participant_id"], item["covariates"]))
        assert reply["arm"] == item["arm"]
        assert reply["propensities"] == pytest.approx(item["propensities"], abs=1e-9)
        value = times * item["efficacy"] + plus
        ok(other.outcome(item["participant_id"], efficacy=value, safety=item["safety"]))
    for method in ("guarded", "published"):
        ours, theirs = plain.monitor(method=method), other.monitor(method=method)
        assert ours["stop"] == theirs["stop"]
        assert ours["stop"]["efficacy"]
        expected = np.sort(numbers(ours)[:2, 1:] * times)
        np.testing.assert_allclose(np.sort(numbers(theirs)[:2, 1:]), expected, rtol=1e-7)


def test_as_of_gives_every_earlier_look_exactly(trial):
    query = {"participant_id": "P6", "reason": "Query"}
    steps = [
        lambda: trial.enrol(30),
        lambda: trial.outcome("P3", efficacy=-70, reason="Query"),
        lambda: trial.decide("pause"),
        lambda: trial.decide("resume"),
        lambda: trial.decide("close_arm", arm="low dose"),
        lambda: trial.enrol(10),
        lambda: trial.decide("exclude", participant_id="P5"),
        lambda: trial.post("edc", "/covariates", **query, covariates={"age": 99}),
        lambda: trial.post("edc", "/outcome/retract", **query, endpoints=["safety"]),
        lambda: trial.decide("close"),
    ]
    looks = [(step(), trial.monitor())[1] for step in steps]
    assert len({look["as_of"] for look in looks}) == len(steps)
    assert [trial.monitor(as_of=look["as_of"]) for look in looks] == looks
    assert trial.monitor() == looks[-1]  # reading moves nothing
    history = ok(trial.get("statistician", "/monitor/history", points=7))
    assert (history["total"], len(history["looks"])) == (42, 7)
    assert history["looks"] == [trial.monitor(as_of=look["as_of"]) for look in history["looks"]]
    assert history["looks"][-1] == looks[-2]
    assert trial.verify().ok


@pytest.mark.parametrize("query", [{"as_of": 0}, {"as_of": 999}, {"as_of": 10**30}, {"asof": 1}])
def test_a_look_that_never_was_is_refused(trial, query):
    refused(trial.get("statistician", "/monitor", **query), 422, *query)


def test_counts_add_up_for_each_arm(trial):
    trial.enrol(6)
    trial.enrol(3, results=False)
    ok(trial.outcome("P7", missing=["efficacy"], safety=1, reason="Lost"))
    ok(trial.decide("exclude", participant_id="P1"))
    arms = trial.monitor()["arms"]
    names = ("randomized", "analysed", "pending", "missing", "excluded")
    assert [sum(arm[name] for arm in arms) for name in names] == [9, 5, 2, 1, 1]
    assert sum(arm["safety"]["analysed"] for arm in arms) == 6


@on_sqlite
def test_identical_results_give_a_reason_and_no_flag(make_trial):
    look = fill(make_trial(allocation={"method": "equal"}), 45, lambda *_: 0.1)
    assert withheld(look) == withheld(look, "utility") == {"no_variation"}
    assert not any(look["stop"].values())


def test_results_near_a_billion_give_intervals_and_a_warning(make_trial):
    trial = make_trial(allocation={"floor": 0.3})
    look = fill(trial, 60, lambda i, _: 1e9 + i % 7)
    assert (abs(numbers(look)[:2, 1:]) < 20).all()
    assert {warning["code"] for warning in look["warnings"]} == {"outside_range"}
    assert trial.verify().ok


X, Y = ({"name": name, "type": "number"} for name in "xy")


@on_sqlite
@pytest.mark.parametrize(
    ("design", "covariates"),
    [
        ([], lambda _: {}),
        ([X], lambda _: {"x": 3}),
        ([X, Y], lambda i: {"x": i % 5, "y": i % 5}),
        ([{"name": "x", "type": "category", "levels": list("abc")}], lambda i: {"x": "ab"[i % 2]}),
    ],
    ids=["none", "constant", "duplicated", "unseen level"],
)
def test_degenerate_covariates_still_give_intervals(make_trial, design, covariates):
    trial = make_trial(covariates=design, allocation={"floor": 0.3})
    look = fill(trial, 50, lambda i, dose: i % 7 - 10 * dose, covariates)
    for row, truth in zip(look["efficacy"]["contrasts"], (-10, -20), strict=True):
        assert row["lower"] < truth < row["upper"]


@on_sqlite
def test_an_arm_that_drops_out_is_withheld_and_warned_of(make_trial):
    trial = make_trial(allocation={"method": "equal"})
    look = fill(trial, 60, lambda i, dose: None if dose == 2 else i % 7)
    assert [row["withheld"] for row in look["efficacy"]["contrasts"]] == [None, "too_few_results"]
    assert look["warnings"][0]["code"] == "differential_dropout"
    assert "high dose 100%" in look["warnings"][0]["message"]


@on_sqlite
def test_an_outlier_is_warned_of_unless_it_is_winsorized(make_trial):
    trial = make_trial(allocation={"method": "equal"}, safety={"winsorize": True, "range": [0, 6]})
    look = fill(trial, 60, lambda i, _: 5000 if i == 30 else i % 7)
    assert [(w["code"], w["endpoint"]) for w in look["warnings"]] == [
        ("skewness", "efficacy"),
        ("dominant_result", "efficacy"),
    ]
    assert [look[name]["winsorized"] for name in ("efficacy", "safety", "utility")] == [0, 1, 1]
    # A high outlier is positive skewness, even though lower is better.
    assert float(re.search(r"skewness (\S+),", look["warnings"][0]["message"])[1]) > 3
    assert trial.log()[30]["safety"] == 5000


def test_the_log_pages_through_one_state(trial):
    trial.enrol(5)
    first = ok(trial.get("auditor", "/log", limit=3))
    trial.enrol(1)
    rest = ok(trial.get("auditor", "/log", after=first["next"], limit=2, as_of=first["as_of"]))
    assert [item["sequence"] for item in first["items"] + rest["items"]] == [1, 2, 3, 4, 5]
    assert rest["next"] is None
