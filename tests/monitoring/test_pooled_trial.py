"""A live trial under pooled allocation, whose sums follow every change to its results."""

import numpy as np

from rits.stats.allocation import propensities
from rits.stats.allocation.models import model_for
from rits.trial.persistence.history import read_history
from tests.support.designs import visits_document
from tests.support.trials import PERSON, ok

VISITS, WHY = ["week 4", "week 12", "week 24"], {"reason": "Source data"}


def afresh(design, arms, results):
    """The next participant's propensities, from the efficacy results as they now stand."""
    model, phi = model_for(design), design.features([PERSON] * len(arms))
    sums = np.zeros((2, 3, *model.shape[1:]))
    np.add.at(sums[0], arms, model.term("efficacy", phi, design.efficacy.score(results)))
    return propensities.adaptive(model, sums, phi[0], np.ones(3, dtype=bool))


def test_each_batch_sees_every_participants_latest_standing_result(make_trial):
    allocation = {"burn_in": 8, "update_every": 2}
    trial = make_trial(visits_document(allocation=allocation, efficacy={"missing_as": 0}))
    results, rng = np.full((8, 3), np.nan), np.random.default_rng(0)
    arms = [trial.design.arms.index(ok(trial.randomize(f"P{i}"))["arm"]) for i in range(8)]

    def enter(i, v, **more):
        results[i, v] = round(rng.normal(-20 - 8 * arms[i], 10), 1)
        ok(trial.outcome(f"P{i}", visit=VISITS[v], efficacy=results[i, v], **more))

    def next_propensities(name):
        ok(trial.randomize(name))
        return list(trial.log()[-1]["propensities"].values())

    for i, v in [(i, 1) for i in range(8)] + [(0, 0), (1, 2), (2, 0), (3, 2)]:
        enter(i, v)
    first = afresh(trial.design, arms, results)
    np.testing.assert_allclose(next_propensities("A"), first, atol=1e-10)

    enter(1, 2, **WHY)
    retraction = {"participant_id": "P2", "visit": VISITS[1], "endpoints": ["efficacy"]}
    ok(trial.post("edc", "/outcome/retract", **retraction, **WHY))
    ok(trial.outcome("P4", missing=["efficacy"], **WHY))
    ok(trial.decide("exclude", participant_id="P5"))
    results[2, 1], results[4, 2], results[5] = np.nan, 0, np.nan
    np.testing.assert_allclose(next_propensities("B"), first, atol=1e-10)
    second = afresh(trial.design, arms, results)
    np.testing.assert_allclose(next_propensities("C"), second, atol=1e-10)
    assert np.abs(second - first).max() > 0.01

    verified = trial.verify()
    assert (verified.ok, verified.allocations) == (True, 11)
    events = read_history(trial.database, trial.id).events
    drawn = [each.data for each in events if each.kind == "randomized"]
    assert [(each.format, each.method_version) for each in drawn[-3:]] == [(3, 3)] * 3
