import numpy as np
import pytest
from sqlalchemy import select

from rits.store.tables import sums
from rits.trial.allocation.posterior_sums import Model
from tests.support.trials import numbers, ok, refused


@pytest.fixture
def trial(make_trial):
    trial = make_trial(missing_codes=["UNK"], efficacy={"limits": [-100, 1e10]})
    ok(trial.randomize("A"))
    return trial


def test_results_come_apart_and_a_repeat_changes_nothing(trial):
    first = trial.outcome("a", safety="−12,5", observed_at="2026-04-03")
    assert first.status_code == 201
    again = trial.outcome("A", safety=-12.5)
    assert (again.status_code, again.content) == (200, first.content)
    assert trial.outcome("A", efficacy="0", safety=-12.5).status_code == 201
    [item] = trial.log()
    assert (item["efficacy"], item["safety"]) == (0, -12.5)
    assert item["observed_at"]["safety"].startswith("2026-04-03T00:00")


def test_a_change_needs_a_reason_and_keeps_the_old_value(trial):
    ok(trial.outcome("A", efficacy=-31.5))
    conflict = trial.outcome("A", efficacy=-13.5, safety=4, reason=" ")
    assert "31.5" not in str(refused(conflict, 409, "efficacy"))
    assert trial.log()[0]["safety"] is None
    assert trial.outcome("A", efficacy=-13.5, reason="Transposed").status_code == 201
    [correction] = trial.trail(kind="correction")
    assert (correction["reason"], correction["data"]["previous"]) == (
        "Transposed",
        {"efficacy": -31.5},
    )
    refused(trial.outcome("A", efficacy=-31.5), 409)  # a late retry of the first call


def test_a_blank_never_erases_and_nor_does_a_code_without_a_reason(trial):
    ok(trial.outcome("A", efficacy=5))
    ok(trial.outcome("A", efficacy="", safety="unk"))
    refused(trial.outcome("A", efficacy="UNK"), 409, "efficacy")
    [item] = trial.log()
    assert (item["efficacy"], item["results"]["safety"]) == (5, "missing")


def test_a_result_can_be_declared_missing_and_later_found(trial):
    refused(trial.outcome("A", missing=["safety"]), 422, "reason")
    assert trial.outcome("A", missing=["safety"], reason="Lost").status_code == 201
    assert trial.outcome("A", missing=["safety"], reason="Lost").status_code == 200
    assert sum(arm["safety"]["missing"] for arm in trial.monitor()["arms"]) == 1
    refused(trial.outcome("A", safety=3), 409, "safety")
    ok(trial.outcome("A", safety=3, reason="Found"))
    assert trial.log()[0]["safety"] == 3


@pytest.mark.parametrize(
    ("body", "status", "field"),
    [
        ({"participant_id": "nobody", "efficacy": 1}, 404, "participant_id"),
        ({}, 422, "efficacy"),
        ({"efficacy": -999}, 422, "efficacy"),
        ({"efficacy": True}, 422, "efficacy"),
        ({"eficacy": 1}, 422, "eficacy"),
        ({"efficacy": 1, "missing": ["efficacy"], "reason": "?"}, 422, "missing"),
        ({"efficacy": 1, "observed_at": "03/04/2026"}, 422, "observed_at"),
    ],
)
def test_a_bad_result_is_named(trial, body, status, field):
    refused(trial.post("edc", "/outcome", **{"participant_id": "A"} | body), status, field)


def test_a_binary_endpoint_takes_yes_and_no(make_trial):
    binary = {"type": "binary", "range": [0, 1], "noise_sd": 0.5, "margin": 0}
    trial = make_trial(efficacy=binary, safety=None, allocation={"method": "ts"})
    ok(trial.randomize("A"))
    refused(trial.outcome("A", efficacy=0.5), 422, "efficacy")
    refused(trial.outcome("A", safety=1), 422, "safety")
    ok(trial.outcome("A", efficacy="Yes"))
    assert trial.log()[0]["efficacy"] == 1


def test_a_retracted_result_is_pending_and_does_not_come_back_by_retry(trial):
    ok(trial.outcome("A", efficacy=5))
    body = {"participant_id": "A", "endpoints": ["efficacy"], "reason": "Wrong person"}
    assert [trial.post("edc", "/outcome/retract", **body).status_code for _ in "12"] == [201, 200]
    assert trial.log()[0]["results"]["efficacy"] == "pending"
    refused(trial.outcome("A", efficacy=5), 409, "efficacy")
    assert trial.outcome("A", efficacy=6).status_code == 201
    refused(trial.post("edc", "/outcome/retract", **body | {"endpoints": ["safety"]}), 409)


def test_a_corrected_slip_leaves_no_trace_in_later_allocations_or_looks(make_trial):
    clean, slipped = make_trial(), make_trial()
    for each in (clean, slipped):
        each.enrol(30)
    right = slipped.log()[3]["efficacy"]
    ok(slipped.outcome("P4", efficacy=123456789012.345, reason="Slip"))
    assert not np.allclose(numbers(slipped.monitor()), numbers(clean.monitor()))
    ok(slipped.outcome("P4", efficacy=right, reason="Mended"))
    q, expected = (ok(each.randomize("next"))["propensities"] for each in (slipped, clean))
    assert q == pytest.approx(expected, abs=1e-14)
    np.testing.assert_array_equal(numbers(slipped.monitor()), numbers(clean.monitor()))


def test_the_stored_sums_equal_a_fresh_fit_after_every_kind_of_change(make_trial):
    trial, rng = make_trial(safety={"winsorize": True}), np.random.default_rng(3)
    trial.enrol(25)
    for number in rng.integers(1, 26, 40).tolist():
        who = {"participant_id": f"P{number}", "reason": "Query"}
        path, body = [
            ("/outcome", {"efficacy": rng.normal() * 10.0 ** rng.integers(0, 10)}),
            ("/outcome", {"efficacy": 1, "safety": rng.normal() * 2000}),
            ("/outcome", {"missing": ["safety"]}),
            ("/outcome/retract", {"endpoints": ["efficacy"]}),
            ("/covariates", {"covariates": {"age": rng.uniform(20, 90), "region": "JP"}}),
        ][rng.integers(5)]
        ok(trial.post("edc", path, **who, **body))
    ok(trial.decide("exclude", participant_id="P2"))

    with trial.database.read() as connection:
        rows = connection.execute(select(sums).where(sums.c.trial_id == trial.id)).all()
    for row in rows:
        stored = Model(trial.design).unpack(row.latest).sum(axis=0)
        for index, (name, endpoint) in enumerate(trial.design.endpoints.items()):
            mine = [i for i in trial.log() if i["arm"] == row.arm and not i["excluded"]]
            mine = [item for item in mine if item[name] is not None]
            x = trial.design.features([item["covariates"] for item in mine])
            y = endpoint.score(np.array([item[name] for item in mine]))
            fresh = x.T @ np.column_stack([x, y])
            np.testing.assert_allclose(stored[index], fresh, rtol=1e-12, atol=1e-12)


def test_a_correction_keeps_the_date_and_a_retraction_drops_it(trial):
    ok(trial.outcome("A", efficacy=1, observed_at="2026-01-01", missing=""))
    ok(trial.outcome("A", efficacy=2, reason="Query", missing=None))
    assert trial.log()[0]["observed_at"]["efficacy"].startswith("2026-01-01")
    ok(
        trial.post(
            "edc", "/outcome/retract", participant_id="A", endpoints=["efficacy"], reason="R"
        )
    )
    ok(trial.outcome("A", efficacy=3))
    assert trial.log()[0]["observed_at"]["efficacy"] is None


def test_a_live_result_cannot_be_from_the_future(make_trial):
    trial = make_trial(mode="live", seed=None)
    ok(trial.randomize("A"))
    refused(trial.outcome("A", efficacy=1, observed_at="2999-01-01"), 422, "observed_at")
