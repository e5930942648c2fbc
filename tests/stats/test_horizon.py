from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats

from rits.design import parse_design
from rits.stats.intervals.horizon import boundary, leave_one_out
from rits.stats.intervals.horizon.inference import wilson
from rits.stats.intervals.horizon.trend import trend_coefficients
from rits.stats.intervals.results import Withheld
from rits.stats.intervals.sample import Sample
from tests.stats import horizon_reference as reference
from tests.stats.samples import look, make_sample, rows
from tests.support.designs import design_document

DOSES = {"placebo": 0, "low dose": 10, "high dose": 30}
WILSONS = ["wilson", "wilsoncc"]
BINARY = {"type": "binary", "better": "higher", "range": [0, 1], "margin": 0, "noise_sd": 0.5}


def make_design(first_look=30, **changes):
    monitoring = {"method": "horizon", "first_look": first_look}
    return parse_design(design_document(**{"doses": DOSES, "monitoring": monitoring} | changes))


DESIGN = make_design()
LINE = boundary.Boundary(2.7, 2.7)


def with_own_slopes(sample):
    """The doses act only through a skewed feature, so every λ and the skewness term count."""
    sample.phi[:, -1] **= 2 if sample.phi.shape[1] > 1 else 1
    return replace(sample, score=sample.score + 0.4 * sample.arm * sample.phi[:, -1])


def predictions(sample):
    """As the reference gives them."""
    known, scores = sample.known, np.nan_to_num(sample.score)
    [fit] = leave_one_out.fit(sample.trial(None), scores[None, None, None], known[None, None])
    return fit.predictions[0, 0].T[known], fit.intercept_variance[0, 0]


@pytest.mark.parametrize(("n", "width"), [(80, 3), (80, 0), (5, 1), (12, 15)])
def test_leave_one_out_predictions_equal_real_refits(n, width):
    sample = with_own_slopes(make_sample(0, n, width))
    for found, expected in zip(predictions(sample), reference.model(sample), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-8)


def test_predictions_keep_their_digits_with_an_uncentred_age_to_the_fourth():
    sample, age = make_sample(1, 90, 4), np.random.default_rng(1).integers(18, 90, (90, 1))
    sample = replace(sample, phi=age ** np.arange(5.0))
    np.testing.assert_allclose(predictions(sample)[0], reference.model(sample)[0], atol=1e-6)


def test_predictions_are_the_same_when_an_arm_is_taken_in_parts(monkeypatch):
    sample = make_sample(2)
    whole = predictions(sample)[0]
    monkeypatch.setattr(leave_one_out, "_FLOATS_AT_ONCE", 300)
    np.testing.assert_allclose(predictions(sample)[0], whole, atol=1e-10)


@pytest.mark.parametrize(
    "options",
    [{}, {"width": 0}, {"closed_after": 70}, {"opened_after": 40}, {"dropout": 0}],
    ids=str,
)
@pytest.mark.parametrize("edition", [1, 2])
def test_intervals_are_what_the_formulas_give_row_by_row(options, edition):
    design = make_design(edition=edition)
    sample = with_own_slopes(make_sample(3, 110, **options))
    result, arms = look(design, sample, "horizon"), np.eye(3)
    coefficients = [*(arms[1:] - arms[0]), trend_coefficients(DESIGN), *arms]
    alphas = [0.025, 0.025, 0.05, *[0.05 / 3] * 3]
    found = np.vstack([*map(rows, (result.effects.contrasts, result.effects.trend, result.means))])
    expected = list(reference.intervals(design, sample, coefficients, alphas))
    np.testing.assert_allclose(found, expected, atol=1e-8)


@pytest.mark.parametrize(
    ("alpha", "final_look", "line", "final"),
    [
        (0.05 / 3, False, 2.709479, 2.709479),
        (0.05, False, 2.317121, 2.317121),
        (0.05 / 3, True, 2.917371, 2.432379),
        (0.05, True, 2.540248, 2.004654),
    ],
)
def test_the_critical_values(alpha, final_look, line, final):
    found = boundary.boundary_for(alpha, final_look)
    assert (found.line, found.final) == pytest.approx((line, final), abs=1e-6)


@pytest.mark.parametrize("t", [0.5, 0.0125, 0.01, 0.003, 0.0001])
@pytest.mark.parametrize("freedom", [400.0, 5000.0, 1e6])
def test_the_quantile_has_the_right_tail_even_where_that_underflows(t, freedom):
    [z] = boundary.student_quantile(LINE.normal_quantile(np.array([t])), np.array([freedom]))
    density = stats.t(freedom).logpdf
    # The tail is the density at z, times an integral that is near 1 on this scale.
    scale = (freedom + z * z) / (z * (freedom + 1))
    rest = integrate.quad(lambda s: np.exp(density(z + s * scale) - density(z)), 0, 60)[0]
    expected = special.log_ndtr(-2.7 * (0.8 + 0.2 * t) / np.sqrt(t))
    assert density(z) + np.log(rest * scale) == pytest.approx(expected, rel=1e-7)


def test_the_chance_at_the_planned_size_is_0_or_1():
    chance = LINE.chance(np.array([2.6, 2.8, np.nan]), np.ones(3), np.ones(3))
    np.testing.assert_array_equal(chance, [0, 1, np.nan])


@pytest.mark.parametrize(
    ("planned_size", "expected"),
    [
        (150, Withheld.NO),
        (15_000, Withheld.NO),
        (10**6, Withheld.TOO_EARLY),
        (10**7, Withheld.TOO_EARLY),
        (149, Withheld.PAST_PLANNED_SIZE),
    ],
)
def test_any_planned_size_gives_finite_bounds_or_a_reason(planned_size, expected):
    result = look(make_design(planned_size=planned_size), make_sample(4), "horizon")
    for intervals in (result.effects.contrasts, result.effects.trend):
        assert set(intervals.withheld) == {expected}
        numbers = np.array([intervals.lower, intervals.upper, intervals.chance])
        assert (np.isnan(numbers) if expected else np.isfinite(numbers)).all()


@pytest.mark.parametrize(("kept", "has_estimate"), [(0, False), (1, True), (3, True)])
def test_an_arm_with_under_four_results_withholds_only_what_involves_it(kept, has_estimate):
    sample = make_sample(5, dropout=0)
    sample.score[np.flatnonzero(sample.arm == 2)[kept:]] = np.nan
    effects = look(DESIGN, sample, "horizon").effects
    assert effects.contrasts.withheld.tolist() == [Withheld.NO, Withheld.TOO_FEW_RESULTS]
    assert effects.trend.withheld.tolist() == [Withheld.TOO_FEW_RESULTS]
    assert np.isfinite(effects.contrasts.estimate).tolist() == [True, has_estimate]


@pytest.mark.parametrize("n", [0, 1, 2, 5])
def test_the_first_few_results_give_reasons(n):
    result = look(make_design(first_look=1), make_sample(6, dropout=0).first(n), "horizon")
    assert result.effects.contrasts.withheld.all()
    assert (len(result.residuals), result.pseudo_outcomes.shape) == (n, (n, 3))


@pytest.mark.parametrize("by_arm", [[0.1] * 3, [1e9 + 0.1] * 3, [0, 0.5, 1]])
def test_results_that_vary_in_no_arm_give_no_interval(by_arm):
    sample = make_sample(7)
    result = look(DESIGN, replace(sample, score=np.array(by_arm)[sample.arm]), "horizon")
    assert {*result.effects.contrasts.withheld, *result.means.withheld} == {Withheld.NO_VARIATION}


def test_a_binary_endpoint_with_no_events_has_intervals_within_what_is_possible():
    sample = replace(make_sample(8), score=np.zeros(150))
    result = look(make_design(efficacy=BINARY), sample, "horizon")
    assert (result.means.estimate.tolist(), result.means.lower.tolist()) == ([0] * 3, [0] * 3)
    assert ((result.means.upper > 0.02) & (result.means.upper < 0.2)).all()
    np.testing.assert_allclose(result.effects.contrasts.lower, -result.effects.contrasts.upper)


@pytest.mark.parametrize("events", [0, 1, 6, 10])
def test_a_rates_interval_is_wilsons_with_under_half_an_event_more_toward_the_nearer_end(events):
    lower, upper = wilson(np.array(events / 20), np.array(20.0), stats.norm.isf(0.025))
    plain, corrected = map(stats.binomtest(events, 20).proportion_ci, [0.95] * 2, WILSONS)
    assert upper == pytest.approx(plain.high)
    if events in (0, 10):
        assert lower == pytest.approx(plain.low)
    else:
        assert corrected.low < lower < plain.low


def test_a_constant_covariate_changes_nothing():
    sample = make_sample(9)
    padded = replace(sample, phi=np.hstack([sample.phi, np.full((150, 1), 1e8)]))
    plain, other = (rows(look(DESIGN, each, "horizon").means) for each in (sample, padded))
    np.testing.assert_allclose(other, plain, atol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_huge_features_and_few_results_still_give_finite_intervals(seed):
    rng, sample = np.random.default_rng(seed), make_sample(seed, 40, dropout=0)
    huge = rng.uniform(0.5, 1, (40, 25)) * 1e8
    sample = replace(sample, phi=np.hstack([np.ones((40, 1)), huge, huge]))
    assert np.isfinite(rows(look(DESIGN, sample, "horizon").effects.contrasts)).all()


@pytest.mark.parametrize(("times", "plus"), [(1000, 77), (1e-6, 0), (1, 1e9)])
def test_intervals_follow_the_units(times, plus):
    sample = with_own_slopes(make_sample(10))
    moved = replace(sample, score=times * sample.score + plus)
    plain, other = (rows(look(DESIGN, s, "horizon").effects.contrasts) for s in (sample, moved))
    np.testing.assert_allclose(other[:, 1:] / times, plain[:, 1:], atol=1e-5)


def test_twenty_arms_with_four_results_in_one_have_no_degrees_of_freedom():
    design = make_design(1, arms=list("abcdefghijklmnopqrst"), doses=None)
    arm, q = np.zeros(4, dtype=int), np.full((4, 20), 0.05)
    sample = Sample(np.ones((4, 1)), arm, q, np.arange(4.0), np.arange(1, 5))
    assert look(design, sample, "horizon").means.withheld[0] == Withheld.TOO_FEW_RESULTS


def test_an_arm_that_starts_closed_is_left_out_of_the_trend():
    design = make_design(allocation={"closed_at_start": ["high dose"]})
    np.testing.assert_allclose(trend_coefficients(design), [-1, 1, 0])
    trend = look(design, make_sample(11, dropout=0, opened_after=100), "horizon").effects.trend
    assert trend.n.tolist() == [150]
