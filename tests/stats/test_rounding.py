import platform

import numpy as np
import pytest

from rits.stats.allocation.models import MODELS
from rits.stats.allocation.propensities import LEAST_TOLERANCE, tolerance
from tests.support.rounding import case, differences


@pytest.fixture(scope="module")
def ill_conditioned():
    return case("age, degree 4", trials=8, size=60)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the other kernels are x86 ones")
def test_another_processor_stays_within_the_tolerance(ill_conditioned):
    apart = differences(ill_conditioned, ["Sandybridge"])
    if apart.max() <= LEAST_TOLERANCE:
        pytest.skip("this NumPy computes the same with that processor's kernels")
    assert (apart <= tolerance(*ill_conditioned)).all()


def test_the_tolerance_widens_only_a_little_and_only_for_a_few(ill_conditioned):
    allowed = tolerance(*ill_conditioned)
    assert LEAST_TOLERANCE == np.median(allowed) < allowed.max() < 1e-3


@pytest.mark.parametrize("model", MODELS)
def test_a_well_conditioned_design_has_the_least_tolerance(model):
    assert (tolerance(*case("centred age, degree 4", 3, 60, model)) == LEAST_TOLERANCE).all()


def test_the_pooled_model_allows_for_adding_the_arms_up_in_another_order():
    model, sums, phi, _ = case("age, degree 4", 8, 60, "pooled")
    reordered = np.array(model.predict(sums[..., ::-1, :, :], phi))[..., ::-1]
    apart = np.abs(reordered - model.predict(sums, phi))
    assert apart.max() > LEAST_TOLERANCE
    assert (apart <= np.array(model.rounding_errors(sums, phi)) + 1e-12).all()


def test_a_closed_arm_has_no_tolerance(ill_conditioned):
    allowed = tolerance(*ill_conditioned[:-1], np.array([True, False, True]))
    assert (allowed > 0).all(axis=(0, 1)).tolist() == [True, False, True]
    assert not allowed[..., 1].any()
