import numpy as np
import pytest
from scipy import stats

from rits.design import parse_design
from rits.stats.dose_response import models as dose_models
from rits.stats.dose_response.curve import covariance_of_means, fit_curve
from rits.stats.intervals.methods import METHODS
from tests.stats.samples import look, make_sample
from tests.support.designs import design_document, vector

CASES = pytest.mark.parametrize("case", vector("dose-response"), ids=lambda case: case["name"])
DESIGN = parse_design(design_document())


def curve_of(doses, estimates, covariance, margin, **_):
    arrays = (np.array(each, dtype=float) for each in (doses, estimates, covariance))
    return fit_curve(*arrays, margin)


@CASES
def test_the_fits_are_those_of_the_r_package_dosefinding(case):
    models = curve_of(**case).models
    assert list(models) == list(case["models"])
    for name, expected in case["models"].items():
        found = models[name]
        assert found.criterion == pytest.approx(expected["criterion"], abs=1e-3), name
        np.testing.assert_allclose(found.fitted, expected["fitted"], atol=1e-3, err_msg=name)
        target = expected["target_dose"] or np.inf
        assert found.target_dose == pytest.approx(target, abs=1e-3), name


@CASES
def test_the_curve_is_the_weighted_average_of_the_models(case):
    curve, expected = curve_of(**case), case["models"].values()
    weights = [np.exp(-model["criterion"] / 2) for model in expected]
    average = np.average([model["fitted"] for model in expected], axis=0, weights=weights)
    at_doses = curve.estimate[np.isin(curve.doses, case["doses"])]
    np.testing.assert_allclose(at_doses, average, atol=2e-3)


def test_the_target_dose_is_where_the_averaged_curve_gains_the_margin():
    curve = curve_of(**(case := vector("dose-response")[1]))
    gain = np.interp(curve.target_dose, curve.doses, curve.estimate) - curve.estimate[0]
    assert gain == pytest.approx(case["margin"], abs=0.02)
    assert curve.target_band[0] < curve.target_dose < curve.target_band[1]


@CASES
def test_the_bootstraps_grid_comes_close_to_a_full_search(case):
    doses, covariance = np.array(case["doses"]) / max(case["doses"]), np.array(case["covariance"])
    draws = np.random.default_rng(0).multivariate_normal(case["estimates"], covariance, 8)
    model = dose_models.MODELS["sigmoid_emax"]
    grid, full = (dose_models.fit(model, doses, draws, covariance, p) for p in (False, True))
    np.testing.assert_allclose(grid.criterion, full.criterion, atol=0.05)


def test_with_two_arms_the_bands_are_the_normal_ones():
    curve = curve_of([0, 10], [0, 3], np.eye(2), margin=2)
    assert list(curve.models) == ["linear"]
    np.testing.assert_allclose(curve.band[:, -1], stats.norm(3).interval(0.9), atol=0.15)
    assert curve.share_without_target == pytest.approx(stats.norm(3, 2**0.5).cdf(2), abs=0.03)
    assert (curve.target_dose, curve.target_band[1]) == (pytest.approx(20 / 3), np.inf)


def test_arms_at_the_same_dose_count_once_toward_the_parameters():
    curve = curve_of([0, 3, 3, 6], [0, 1, 1.2, 2], np.eye(4), margin=1)
    assert list(curve.models) == ["linear", "quadratic", "emax"]


@pytest.mark.parametrize("method", METHODS)
def test_the_covariance_is_the_sample_one_with_its_diagonal_raised(method):
    result = look(DESIGN, make_sample(0), method)
    g, n = result.pseudo_outcomes, len(result.residuals)
    np.testing.assert_allclose(g.mean(axis=0), result.means.estimate)
    expected = np.cov(g.T) / n
    np.fill_diagonal(expected, np.maximum(expected.diagonal(), result.mean_variance / n))
    np.testing.assert_allclose(covariance_of_means(g, result.mean_variance), expected)


@pytest.mark.parametrize("method", METHODS)
def test_means_that_share_no_participants_do_not_covary(method):
    result = look(DESIGN, make_sample(1, closed_after=70, opened_after=70), method)
    np.testing.assert_allclose(np.nanmean(result.pseudo_outcomes, axis=0), result.means.estimate)
    covariance = covariance_of_means(result.pseudo_outcomes, result.mean_variance)
    assert covariance[1, 2] == 0
    assert np.linalg.eigvalsh(covariance).min() > 0
