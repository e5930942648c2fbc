from dataclasses import replace

import numpy as np
import pytest

from rits.design import parse_design
from rits.stats.intervals.moments import moments
from rits.stats.intervals.results import Withheld
from tests.stats import reference
from tests.stats.samples import look, make_sample, rows, stack
from tests.support.designs import design_document

DESIGN = parse_design(design_document(monitoring={"first_look": 40}))
METHODS = pytest.mark.parametrize("method", ["guarded", "published"])


@METHODS
@pytest.mark.parametrize(
    "options", [{}, {"width": 0}, {"closed_after": 90}, {"opened_after": 20}, {"dropout": 0}]
)
@pytest.mark.parametrize("seed", range(3))
def test_moments_give_what_the_formulas_give_row_by_row(method, options, seed):
    sample = make_sample(seed, **options)
    result = look(DESIGN, sample, method)
    for intervals, contrast in ((result.effects.contrasts, 1), (result.means, 0)):
        expected = [
            reference.interval(DESIGN, sample, method, arm, contrast) for arm in range(contrast, 3)
        ]
        np.testing.assert_allclose(rows(intervals), expected, atol=1e-9)


def test_the_published_tuning_waits_for_the_first_variance_that_exists():
    sample = make_sample(0)
    sample.score[:70][sample.arm[:70] == 2] = np.nan
    sample.score[100:] += 1
    expected = reference.interval(DESIGN, sample, "published", 2, 1)
    np.testing.assert_allclose(
        rows(look(DESIGN, sample, "published").effects.contrasts)[1], expected
    )


def test_a_batch_gives_each_trial_its_own_moments():
    samples = [make_sample(seed) for seed in range(3)]
    batch = moments(stack(samples))
    for index, sample in enumerate(samples):
        np.testing.assert_allclose(batch.squared[index], moments(sample).squared, atol=1e-9)


@METHODS
@pytest.mark.parametrize("shift", [[1e9, 1e9, 1e9], [0, 0, 1e9]])
def test_results_near_a_billion_keep_their_widths(method, shift):
    sample = make_sample(1)
    shifted = replace(sample, score=sample.score + np.array(shift)[sample.arm])
    plain, large = (look(DESIGN, each, method).effects.contrasts for each in (sample, shifted))
    np.testing.assert_allclose(large.upper - large.lower, plain.upper - plain.lower, atol=1e-5)


@METHODS
@pytest.mark.parametrize("value", [0.0, 0.1, 1e9 + 0.1])
def test_identical_results_give_no_interval(method, value):
    sample = replace(make_sample(2), score=np.full(150, value))
    result = look(DESIGN, sample, method)
    assert (
        set(result.effects.contrasts.withheld)
        == set(result.means.withheld)
        == {Withheld.NO_VARIATION}
    )
    np.testing.assert_allclose(result.effects.contrasts.estimate, 0, atol=1e-6)


@METHODS
@pytest.mark.parametrize("kept", [0, 1])
def test_an_arm_with_too_few_results_withholds_only_its_own_interval(method, kept):
    sample = make_sample(3, dropout=0)
    sample.score[np.flatnonzero(sample.arm == 2)[kept:]] = np.nan
    contrasts = look(DESIGN, sample, method).effects.contrasts
    assert contrasts.withheld.tolist() == [Withheld.NO, Withheld.TOO_FEW_RESULTS]
    assert np.isfinite(contrasts.estimate).tolist() == [True, bool(kept)]


def test_guarded_intervals_follow_the_units_even_when_a_fold_lacks_an_arm():
    sample = make_sample(3, dropout=0)
    sample.score[np.flatnonzero(sample.arm == 2)[1:]] = np.nan
    plain = look(DESIGN, sample, "guarded").effects.contrasts
    scaled = look(
        DESIGN, replace(sample, score=1000 * sample.score + 77), "guarded"
    ).effects.contrasts
    np.testing.assert_allclose(rows(scaled)[:, 1:], 1000 * rows(plain)[:, 1:])


@pytest.mark.parametrize("ridge", [0, 10])
def test_constant_and_duplicated_covariates_still_give_intervals(ridge):
    design = parse_design(design_document(monitoring={"ridge": ridge}))
    sample = make_sample(4)
    awkward = np.hstack([sample.phi, sample.phi[:, 1:2], np.full((150, 1), 0.3)])
    plain = look(design, sample, "guarded").effects.contrasts
    padded = look(design, replace(sample, phi=awkward), "guarded").effects.contrasts
    # The copy halves that slope's penalty, which moves the fit a little unless it is zero.
    np.testing.assert_allclose(rows(padded), rows(plain), atol=0.02 if ridge else 1e-6)
