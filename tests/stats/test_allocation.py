import hmac

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rits.design import parse_design
from rits.stats.allocation import draw
from rits.stats.allocation import propensities as allocation
from rits.stats.allocation.models import MODELS, model_for
from rits.stats.fixed.group_sequential import obrien_fleming_bounds
from tests.support.designs import design_document


def test_clipping_keeps_the_floor():
    q = allocation.clip(np.array([0.7, 0.25, 0.04, 0.01]), np.full(4, 0.1))
    np.testing.assert_allclose(q, [0.58, 0.22, 0.1, 0.1])


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.integers(2, 20),
    st.integers(0, 2**32),
    st.sampled_from([1e-6, 1, 1e9]),
    st.sampled_from(list(MODELS)),
)
def test_propensities_sum_to_one_and_respect_the_floors(count, seed, size, kind):
    rng, arms = np.random.default_rng(seed), [f"arm {i}" for i in range(count)]
    floors = np.maximum(rng.dirichlet(np.ones(count + 1))[:-1] * 0.99, 1e-6)
    options = {"floor": dict(zip(arms, floors.tolist(), strict=True)), "weight": rng.random()}
    design = parse_design(
        design_document(edition=2, arms=arms, allocation=options | {"model": kind})
    )
    model = model_for(design)
    phi = rng.normal(size=(rng.integers(0, 30), 2, count, design.width))
    sums = model.term("efficacy", phi, size * rng.normal(size=(*phi.shape[:-1], 1))).sum(axis=0)
    is_open = np.append([True, True], rng.random(count - 2) < 0.8)

    q = allocation.adaptive(model, sums, rng.normal(size=design.width), is_open)
    assert q.sum() == pytest.approx(1, abs=1e-12)
    assert (q[is_open] >= floors[is_open]).all()
    assert not q[~is_open].any()


def test_the_posterior_is_the_textbook_one_with_an_arms_own_prior():
    own = {"low dose": {"safety": {"mean": 0.6, "sd": [0.1, 1, 2, 3]}}}
    design = parse_design(design_document(allocation={"priors": own}))
    rng = np.random.default_rng(0)
    x, y, phi = rng.normal(size=(9, 4)), rng.normal(size=9), rng.normal(size=4)
    sums = np.zeros((2, 3, 4, 5))
    sums[1, 1] = model_for(design).term("safety", x, y[:, None]).sum(axis=0)
    mean, variance = model_for(design).predict(sums, phi)

    noise, prior = (260 / 1500) ** 2, np.diag(np.array([0.1, 1, 2, 3]) ** -2.0)
    covariance = np.linalg.inv(prior + x.T @ x / noise)
    assert mean[1, 1] == pytest.approx(phi @ covariance @ (prior[0] * 0.6 + x.T @ y / noise))
    assert variance[1, 1] == pytest.approx(phi @ covariance @ phi)
    assert (mean[0, 0], variance[0, 0]) == pytest.approx((0, phi @ phi))


def test_huge_duplicated_covariates_keep_the_posterior_proper():
    design, phi = parse_design(design_document()), np.array([1, 9e7, 9e7, 9e7])
    sums = np.broadcast_to(10_000 * model_for(design).term("safety", phi, np.ones(1)), (2, 3, 4, 5))
    mean, variance = model_for(design).predict(sums, phi)
    np.testing.assert_allclose(mean, 1, rtol=1e-3)
    assert (variance > 0).all()


def test_the_draw_is_the_documented_hmac():
    seeds = [bytes(32), bytes(range(32))]
    for seed, batch in zip(seeds, draw.uniforms(seeds, 12), strict=True):
        digests = [hmac.new(seed, b"%d" % n, "sha256").digest() for n in range(1, 13)]
        expected = [int(digest.hex()[:16], 16) // 2048 / 2**53 for digest in digests]
        alone = [draw.uniform(draw.keyed_digest(seed, n)) for n in range(1, 13)]
        assert batch.tolist() == alone == expected


def test_a_closed_arm_is_never_picked_even_at_the_edges():
    q = np.array([0.5, 0, 0.4999999999999998, 0])
    assert [int(draw.pick(q, u)) for u in (0, 0.4999, 0.5, 1 - 2**-53)] == [0, 0, 2, 2]


def test_obrien_fleming_bounds_match_the_published_ones():
    # Lan and DeMets's spending function: five equal looks at one-sided 0.025.
    bounds = obrien_fleming_bounds((0.2, 0.4, 0.6, 0.8, 1.0), 0.025)
    np.testing.assert_allclose(bounds, [4.8769, 3.3570, 2.6803, 2.2898, 2.0310], atol=5e-5)
    assert obrien_fleming_bounds((1.0,), 0.025)[0] == pytest.approx(1.959964)
