"""Completed results and the pooled model, against tests/vectors/visits.json and the formulas."""

import numpy as np
import pytest

from rits.design import parse_design
from rits.stats.allocation import propensities
from rits.stats.allocation.best import prob_best
from rits.stats.allocation.models import model_for
from rits.stats.intervals.horizon.visits import complete
from tests.support.designs import vector, visits_document


class Vector:
    def __init__(self, name):
        self.given = given = vector("visits")[name]
        self.design = design = parse_design(given["design"])
        people, visits = given["participants"], design.efficacy.visit_count
        values = [(each["efficacy"] + [None] * visits)[:visits] for each in people]
        self.scores = design.efficacy.score(np.array(values, dtype=float))
        self.phi = design.features(people)
        self.arm = np.array([design.arms.index(each["arm"]) for each in people])
        self.own = np.array([p["propensities"][a] for p, a in zip(people, self.arm, strict=True)])

    def completed(self, scores):
        in_arm = np.eye(len(self.design.arms))[self.arm].T
        return complete(scores.T, in_arm, self.phi[:, 1:].T, self.own)


def sums_of(model, phi, arm, scores):
    terms = [model.term(name, phi, scores[name]) for name in model.design.endpoints]
    return np.einsum("enrc,nk->ekrc", terms, np.eye(len(model.design.arms))[arm])


@pytest.mark.parametrize("name", ["interim", "final"])
def test_completed_results_match_the_vector(name):
    case = Vector(name)
    found = 4 * case.completed(case.scores).score - 2
    np.testing.assert_allclose(found, case.given["expect"]["completed"], atol=1e-6)


@pytest.mark.parametrize("name", ["interim", "final"])
def test_the_pooled_model_matches_the_vector(name):
    case = Vector(name)
    model, upcoming = model_for(case.design), case.given["next"]
    sums = sums_of(model, case.phi, case.arm, {"efficacy": case.scores})
    [mean], [variance] = model.predict(sums, case.design.features([upcoming])[0])
    np.testing.assert_allclose(prob_best(mean, variance**0.5), upcoming["chance_best"], atol=1e-6)


def test_a_skipped_visit_leaves_a_final_result_as_it_is():
    case = Vector("final")
    scores = np.where(np.isnan(case.scores), 0.3, case.scores)
    scores[::4, 0] = np.nan
    np.testing.assert_allclose(case.completed(scores).score, scores[:, -1], atol=1e-12)


@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_visit_that_nobody_has_changes_nothing(place):
    case = Vector("interim")
    plain, padded = map(case.completed, (case.scores, np.insert(case.scores, place, np.nan, 1)))
    np.testing.assert_allclose(padded.score, plain.score, atol=1e-12)
    np.testing.assert_allclose(padded.shares, np.insert(plain.shares, place, 0), atol=1e-12)


def textbook(design, name, phi, arm, scores, at):
    """The pooled model as docs/method.md words it, with the whole of M."""
    arms, visits, d = len(design.arms), scores.shape[1], phi.shape[1]
    rows = [(i, np.flatnonzero(~np.isnan(s))[-1]) for i, s in enumerate(scores) if any(s == s)]
    onset, y = design.onset(name), np.array([scores[i, v] - 0.5 for i, v in rows])
    z = np.array(
        [
            [*np.kron(np.eye(arms)[arm[i]], onset[v] * phi[i]), *np.eye(visits)[v], *phi[i, 1:]]
            for i, v in rows
        ]
    )
    fits, blocks = [], [slice(a * d, (a + 1) * d) for a in range(arms)]
    for penalty, prior in zip((1e6, 20, 2, 0.05), (4, 1, 1, 1), strict=True):
        p = np.array(([1] + [penalty] * (d - 1)) * arms + [0.001] * visits + [1] * (d - 1))
        m = z.T @ z + np.diag(p)
        beta, nu = np.linalg.solve(m, z.T @ y), len(y) + 8
        s = y @ y - beta @ z.T @ y + 8 * design.endpoints[name].score_noise_sd ** 2
        means = [at @ beta[own] for own in blocks]
        variances = [s / nu * at @ np.linalg.solve(m[own, own], at) for own in blocks]
        fits.append((means, variances, prior * (p.prod() / np.linalg.det(m) / s**nu) ** 0.5))
    means, variances, weights = map(np.array, zip(*fits, strict=True))
    return np.average(means, 0, weights), np.average(variances, 0, weights)


@pytest.mark.parametrize("changes", [{}, {"covariates": []}], ids=["covariates", "none"])
def test_the_pooled_model_is_the_textbook_one_for_endpoints_with_different_visits(changes):
    design, rng = parse_design(visits_document(**changes)), np.random.default_rng(0)
    phi = np.hstack([np.ones((41, 1)), rng.normal(size=(41, design.width - 1))])
    arm, scores = rng.integers(0, 3, 40), {}
    for name, endpoint in design.endpoints.items():
        noise = rng.normal(0.5, 0.2, (40, endpoint.visit_count))
        scores[name] = noise + (0.1 * arm * phi[1:, -1])[:, None]
        scores[name][rng.random(noise.shape) < 0.5] = np.nan
    model = model_for(design)
    found = np.array(model.predict(sums_of(model, phi[1:], arm, scores), phi[0]))
    for index, name in enumerate(design.endpoints):
        expected = textbook(design, name, phi[1:], arm, scores[name], phi[0])
        np.testing.assert_allclose(found[:, index], expected, rtol=1e-8)


def test_huge_duplicated_covariates_keep_the_pooled_model_proper():
    model, phi = model_for(parse_design(visits_document())), np.array([1, 9e7, 9e7, 9e7])
    sums = np.broadcast_to(10_000 * model.term("efficacy", phi, np.ones(3)), (2, 3, 11, 11))
    mean, variance = model.predict(sums, phi)
    assert np.isfinite(mean).all()
    assert (variance > 0).all()


@pytest.mark.parametrize("kind", ["pooled", "separate"])
def test_a_comparator_keeps_its_floor_however_good_it_is(kind):
    changes = {"comparators": ["low dose"], "doses": None, "allocation": {"model": kind}}
    model = model_for(design := parse_design(visits_document(**changes)))
    arm, phi = np.arange(60) % 3, np.tile([1.0, 0, 0, 0], (60, 1))
    scores = np.array([0, 9, 1.0])[arm, None]
    sums = sums_of(model, phi, arm, {"efficacy": scores, "safety": scores})
    q = propensities.adaptive(model, sums, phi[0], np.ones(3, dtype=bool))
    np.testing.assert_allclose(q[:2], design.floors[:2])
