"""The pooled model's running sums, through everything that can change a participant's row."""

import numpy as np
import pytest

from rits.stats.allocation import propensities
from rits.stats.allocation.models import model_for
from tests.support.designs import visits_document
from tests.support.trials import PERSON, ok

WHY = {"reason": "Why"}
CHANGES = {"efficacy": {"missing_as": 10}, "missing_codes": ["UNK"], "disclose_propensities": True}


@pytest.fixture
def trial(make_trial):
    trial = make_trial(visits_document(**CHANGES))
    trial.enrol(12, results=False)
    for number in range(1, 13):
        for visit in ["week 4", "week 12"][: 1 + number % 2]:
            ok(trial.outcome(f"P{number}", visit=visit, efficacy=-3 * number, safety=9 * number))
    return trial


def from_scratch(trial):
    """The next participant's propensities, from the log as it stands and with no running sums."""
    design, model = trial.design, model_for(trial.design)
    sums = np.zeros((len(design.arms), *model.shape))
    for item in (each for each in trial.log() if not each["excluded"]):
        [phi] = design.features([item["covariates"]])
        for index, (name, endpoint) in enumerate(design.endpoints.items()):
            visits = [each for each in item["visits"] if each["endpoint"] == name]
            values = np.array([each.get("value") for each in visits], dtype=float)
            if visits[-1]["status"] == "missing" and endpoint.missing_as is not None:
                values[-1] = endpoint.missing_as
            sums[design.arms.index(item["arm"]), index] += model.term(
                name, phi, endpoint.score(values)
            )
    [phi], is_open = design.features([PERSON]), np.ones(len(design.arms), dtype=bool)
    return propensities.adaptive(model, sums.swapaxes(0, 1), phi, is_open)


def check_next(trial, name, expected):
    found = list(ok(trial.randomize(name))["propensities"].values())
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


def test_the_sums_follow_every_kind_of_change(trial):
    ok(trial.outcome("P1", visit="week 12", efficacy=-70, **WHY))
    ok(trial.outcome("P2", efficacy=-50))
    ok(trial.outcome("P3", efficacy="UNK", safety="UNK", **WHY))
    ok(trial.outcome("P4", efficacy="UNK", **WHY))
    for name, visit in (("P4", "week 24"), ("P5", "week 12"), ("P6", "week 4")):
        taken_back = {"participant_id": name, "endpoints": ["efficacy"], "visit": visit}
        ok(trial.post("edc", "/outcome/retract", **taken_back, **WHY))
    ok(trial.post("edc", "/covariates", participant_id="P7", covariates={"age": 99}, **WHY))
    for action, name in (("exclude", "P8"), ("exclude", "P9"), ("include", "P9")):
        ok(trial.decide(action, participant_id=name))
        ok(trial.outcome(name, efficacy=len(action + name) - 20 * (action == "include"), **WHY))
    ok(trial.post("edc", "/participants/rename", participant_id="P10", new_id="Q10", **WHY))
    ok(trial.outcome("Q10", efficacy=-5))
    check_next(trial, "A", from_scratch(trial))
    assert trial.verify().problem is None


def test_a_batch_keeps_the_sums_that_it_began_with(trial):
    batched = visits_document(**CHANGES, allocation={"update_every": 4})
    ok(trial.post("statistician", "/amendments", design=batched, **WHY))
    before = from_scratch(trial)
    ok(trial.outcome("P1", efficacy=-80))
    ok(trial.decide("exclude", participant_id="P2"))
    check_next(trial, "A", before)
    check_next(trial, "B", before)
    check_next(trial, "C", from_scratch(trial))
    assert trial.verify().problem is None


def test_a_column_of_barcodes_leaves_no_trace_once_it_is_corrected(trial):
    for number in range(1, 13):
        ok(trial.outcome(f"P{number}", efficacy=50_123_456_789_012 + 987_654_321 * number))
    for number in range(1, 13):
        ok(trial.outcome(f"P{number}", efficacy=-number, **WHY))
    assert trial.verify().problem is None
    check_next(trial, "A", from_scratch(trial))
