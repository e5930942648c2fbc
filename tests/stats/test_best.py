from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr

from rits.stats.allocation.best import prob_best
from tests.support.designs import vector


@pytest.mark.parametrize("case", vector("prob-best"))
def test_the_expected_vectors_hold(case):
    p = prob_best(np.array(case["mean"], dtype=float), np.array(case["sd"], dtype=float))
    np.testing.assert_allclose(p, case["prob_best"], atol=1e-8, rtol=0)


def test_two_arms_reduce_to_the_normal_cdf():
    rng = np.random.default_rng(0)
    sd = 10 ** rng.uniform(-6, 3, (5000, 2))
    mean = rng.normal(size=(5000, 2)) * sd * 3
    expected = ndtr((mean[:, 0] - mean[:, 1]) / np.hypot(*sd.T))
    np.testing.assert_allclose(prob_best(mean, sd)[:, 0], expected, atol=1e-8, rtol=0)


def by_adaptive_quadrature(mean, sd, arm):
    others = np.arange(len(mean)) != arm

    def integrand(z):
        rivals = ndtr((mean[arm] + sd[arm] * z - mean[others]) / sd[others]).prod()
        return np.exp(-z * z / 2) / np.sqrt(2 * np.pi) * rivals

    cuts = ((mean + sd * np.array([[-8], [0], [8]]) - mean[arm]) / sd[arm]).clip(-8, 8)
    return sum(quad(integrand, a, b, epsabs=1e-12)[0] for a, b in pairwise(np.unique(cuts)))


@pytest.mark.parametrize("arms", [3, 6, 20])
@pytest.mark.parametrize("decades", [0.1, 1, 4])
def test_many_arms_agree_with_adaptive_quadrature(arms, decades):
    rng = np.random.default_rng(arms)
    for _ in range(4):
        sd = 10 ** rng.uniform(0, decades, arms)
        mean = rng.normal(size=arms) * sd
        p = prob_best(mean, sd)
        for arm in (0, int(p.argmax())):
            assert p[arm] == pytest.approx(by_adaptive_quadrature(mean, sd, arm), abs=1e-8)


def test_many_alike_arms_beside_one_wide_arm():
    mean, sd = np.zeros(20), np.array([1.0] * 19 + [1e4])
    assert prob_best(mean, sd)[0] == pytest.approx(by_adaptive_quadrature(mean, sd, 0), abs=1e-8)


@pytest.mark.parametrize(("mean", "sd"), [(0, 1), (1e9, 1e-3), (-1e13, 1e-12)])
def test_tied_arms_get_exactly_the_same_probability(mean, sd):
    assert len(set(prob_best(np.full(5, float(mean)), np.full(5, float(sd))))) == 1


def test_a_row_does_not_depend_on_its_batch():
    rng = np.random.default_rng(1)
    mean, sd = rng.normal(size=(50, 4)), 10 ** rng.uniform(-2, 1, (50, 4))
    alone = [prob_best(m, s) for m, s in zip(mean, sd, strict=True)]
    np.testing.assert_allclose(prob_best(mean, sd), alone, atol=1e-15, rtol=0)
