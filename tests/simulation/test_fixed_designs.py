"""Dunnett's intervals and MCP-Mod. DoseFinding's figures are from benchmarks/dosefinding.R."""

import numpy as np
import pytest
from scipy import stats

from rits.design.shapes import Shape
from rits.errors import Invalid
from rits.simulation import find_size
from rits.stats.fixed.ancova import Ancova
from rits.stats.fixed.dunnett import critical_value, dunnett_intervals
from rits.stats.fixed.mcp_mod import contrast_test, largest_t_tail
from rits.stats.intervals.moments import moments
from rits.stats.intervals.sample import Sample
from tests.support.scenarios import result_of, scenario


def ancova(arm, score, x):
    n, arms = len(arm), arm.max() + 1
    phi, q = np.column_stack([np.ones(n), *x]), np.full((n, arms), 1 / arms)
    return Ancova.of(moments(Sample(phi, arm, q, score, np.arange(n))))


def intervals(arm, score, x, shares=(1, 1, 1, 1)):
    return dunnett_intervals(ancova(arm, score, x), shares, 0.05)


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


@pytest.mark.parametrize("t", [-1.0, 0.5, 2.0, 3.5])
def test_with_one_shape_the_tail_is_students(t):
    tail = largest_t_tail(np.array([[-1.0, 0, 0, 1]]), np.array(t), np.array(12))
    assert tail == pytest.approx(stats.t.sf(t, 12), rel=0.01)


def test_the_contrast_test_is_dosefindings():
    i, doses = np.arange(36), np.array([0, 10, 25, 50, 100])
    arm, x = np.maximum(i % 6 - 1, 0), np.cos(3 * i)
    fit = ancova(arm, doses[arm] / (doses[arm] + 20) + 0.5 * x + np.sin(i**2), [x])
    shapes = np.array([shape.at(doses) for shape in Shape.defaults(100)])
    test = contrast_test(fit, shapes, np.array([2, 1, 1, 1, 1]), 0.025)
    np.testing.assert_allclose(test.z, [3.1638, 3.1718, 2.5757, 2.9101], atol=1e-4)
    assert test.p_value == pytest.approx(0.00356, abs=2e-4)


@pytest.mark.parametrize(
    ("name", "control", "theirs"),
    [("hair-loss", 1, 111.1), ("hair-loss", 2, 101.0), ("lung", 1, 171.9), ("lung", 2, 142.3)],
)
def test_mcp_mod_needs_the_size_that_dosefinding_gives(name, control, theirs):
    ratio = dict.fromkeys(scenario(name).design.arms, 1) | {"placebo": control}
    design = {"safety": None, "allocation": {"method": "equal", "ratio": ratio}}
    fixed = scenario(name, design=design, truth={"safety": None})
    found = find_size(fixed, analysis="mcp_mod", trials=800, jobs=1, compare=False)
    assert found.planned_size == pytest.approx(theirs, abs=3 * found.planned_size_se)
    assert found.planned_size_se < 0.05 * theirs


def test_mcp_mod_shows_a_dose_response_in_one_null_trial_in_forty():
    shown = result_of(scenario("lung").null(), 2000, analyses=["mcp_mod"]).stopped_efficacy
    assert shown.value == pytest.approx(0.025, abs=3 * np.sqrt(0.025 * 0.975 / 2000))


def test_mcp_mod_needs_doses():
    with pytest.raises(Invalid, match="required by mcp_mod"):
        result_of(scenario("plain", design={"doses": None}), analyses=["mcp_mod"])
