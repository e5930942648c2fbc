import numpy as np
import pytest
from scipy import stats

from rits.stats.fixed.dunnett import critical_value, dunnett_intervals
from rits.stats.intervals.moments import moments
from rits.stats.intervals.sample import Sample


def intervals(arm, score, x, shares=(1, 1, 1, 1)):
    n = len(arm)
    phi, q = np.column_stack([np.ones(n), *x]), np.full((n, len(shares)), 1 / len(shares))
    return dunnett_intervals(moments(Sample(phi, arm, q, score, np.arange(n))), shares, 0.05)


@pytest.mark.parametrize("freedom", [1, 4, 200])
def test_with_one_dose_the_critical_value_is_students(freedom):
    assert critical_value((2, 1), freedom, 0.05) == pytest.approx(stats.t.isf(0.025, freedom), 1e-5)


@pytest.mark.parametrize("shares", [(1, 1, 1, 1), (3, 1, 1, 2)])
def test_without_covariates_the_intervals_are_scipys(shares):
    arm = np.repeat(np.arange(4), 6 * np.array(shares))
    score = np.random.default_rng(0).normal(size=len(arm)) + arm
    control, *doses = (score[arm == each] for each in range(4))
    theirs = stats.dunnett(*doses, control=control, rng=0).confidence_interval()
    ours = intervals(arm, score, [], shares)
    np.testing.assert_allclose([ours.lower, ours.upper], theirs, atol=5e-3)  # SciPy's is random


def test_covariates_are_adjusted_for_by_least_squares():
    rng, arm = np.random.default_rng(1), np.arange(60) % 4
    x = rng.normal(size=(2, 60))
    score = arm + 2 * x[0] + rng.normal(size=60)
    model = np.column_stack([np.ones(60), np.eye(4)[arm][:, 1:], *x])
    coefficients, [squares], *_ = np.linalg.lstsq(model, score)
    se = np.sqrt(squares / 54 * np.diag(np.linalg.inv(model.T @ model))[1:4])
    # A constant feature and a repeated one must change nothing.
    ours = intervals(arm, score, [*x, np.full(60, 0.1), 1e6 * x[0]])
    np.testing.assert_allclose(ours.estimate, coefficients[1:4])
    np.testing.assert_allclose(ours.upper - ours.estimate, critical_value((1,) * 4, 54, 0.05) * se)


def test_identical_results_give_no_interval():
    assert np.isnan(intervals(np.arange(20) % 4, np.ones(20), []).lower).all()
