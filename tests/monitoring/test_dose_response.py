import numpy as np
import pytest

from rits.stats.intervals.methods import METHODS
from rits.trial.monitoring.analysis import analyse
from rits.trial.monitoring.dose_response import dose_response
from tests.support.looks import BINARY, events, gains, state_of

WORKS = gains(0, 10, 15)


def curve_of(*results, **options):
    return dose_response(state_of(*results, **options), design_hash="")


def values(curve):
    return np.array([[point.estimate, point.lower, point.upper] for point in curve.curve])


@pytest.mark.parametrize("method", METHODS)
def test_the_curve_rests_on_the_looks_own_means(method):
    state = state_of(WORKS)
    look, curve = (each(state, method, design_hash="") for each in (analyse, dose_response))
    assert curve.estimates == [mean.estimate for mean in look.efficacy.means]
    plain_errors = [arm.sd / arm.n**0.5 for arm in look.efficacy.observed]
    np.testing.assert_allclose(np.sqrt(np.diag(curve.covariance)), plain_errors, rtol=0.1)
    assert list(curve.models) == ["linear", "quadratic", "emax"]
    assert sum(model.weight for model in curve.models.values()) == pytest.approx(1)
    assert 0 < curve.target_dose_lower < curve.target_dose < curve.target_dose_upper < 30


def test_units_and_direction_change_no_target_dose():
    flipped = {"better": "higher", "range": [-200, 800], "margin": 50}
    plain = curve_of(WORKS)
    other = curve_of(lambda *each: -10 * WORKS(*each), design={"efficacy": flipped})
    assert other.target_dose == pytest.approx(plain.target_dose, rel=1e-5)
    np.testing.assert_allclose(values(other), -10 * values(plain)[:, [0, 2, 1]], atol=1e-4)


def test_doses_that_do_not_work_have_no_target_dose():
    curve = curve_of(gains(0, -5, -10))
    assert (curve.target_dose, curve.target_dose_lower) == (None, None)
    assert curve.share_without_target > 0.95


def test_with_no_margin_there_is_a_curve_but_no_target_dose():
    curve = curve_of(WORKS, design={"efficacy": {"margin": 0}})
    assert (curve.target_dose, [w.code for w in curve.warnings]) == (None, ["no_margin"])
    assert curve.curve


def test_a_curve_of_proportions_stays_within_0_and_1():
    curve = curve_of(events(0, 30, 40), design={"efficacy": BINARY | {"better": "higher"}})
    assert (values(curve).min(), values(curve).max()) == (0, 1)


@pytest.mark.parametrize(
    ("results", "count", "expected"),
    [(WORKS, 10, "before_first_look"), (lambda *_: 1, 60, "no_variation")],
)
def test_without_intervals_there_is_a_reason_and_no_curve(results, count, expected):
    curve = curve_of(results, count=count)
    assert (curve.withheld, curve.curve, curve.models) == (expected, [], {})


def test_an_arm_without_an_interval_is_left_out():
    curve = curve_of(lambda i, dose: "" if dose == 2 else WORKS(i, dose))
    assert (curve.doses, list(curve.models)) == ([0, 10], ["linear"])
    assert "arms_left_out" in [warning.code for warning in curve.warnings]
