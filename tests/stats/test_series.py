"""Many looks at once must be the single looks that a live trial would get."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from rits.design import parse_design
from rits.stats import signals
from rits.stats.intervals import series
from rits.stats.intervals.horizon import method as horizon
from rits.stats.intervals.methods import METHODS
from rits.stats.intervals.series import Series
from tests.stats.samples import look, make_sample, rows, stack
from tests.support.designs import design_document, visits_document

DOSES = {"placebo": 0, "low dose": 10, "high dose": 30}
DESIGN = parse_design(design_document(planned_size=100, doses=DOSES))
N, LOOKS = 100, 6
IN_ORDER = np.tile(np.arange(N) // 17, (2, 1))
SHUFFLED = IN_ORDER + np.random.default_rng(0).integers(1, 3, (2, N))
CASES = {
    "in order": ([{"dropout": 0}] * 2, IN_ORDER),
    "dropout": ([{}] * 2, IN_ORDER),
    "out of order, with an empty look": ([{}] * 2, SHUFFLED),
    "one trial closes an arm": ([{"closed_after": 60, "dropout": 0}, {"dropout": 0}], IN_ORDER),
    "an arm opens late": ([{"opened_after": 30}, {"opened_after": 15}], SHUFFLED),
}


def check(method, efficacy, looks, safety_seen=None):
    """Safety has other scores for the same participants, seen at the same looks or at others."""
    sample = replace(efficacy.sample, score=np.sin(efficacy.sample.score))
    safety_seen = efficacy.first_seen if safety_seen is None else safety_seen
    batches = {"safety": Series(sample, safety_seen, efficacy.looks), "efficacy": efficacy}
    for name, effects in METHODS[method].fit_series(DESIGN, batches).items():
        assert np.isfinite(effects.contrasts.lower).any(axis=1).all()
        for trial, at in product(range(2), looks):
            sample, seen = (
                batches[name].sample.trial(trial),
                batches[name].first_seen[trial] <= at,
            )
            then = replace(sample, score=np.where(seen, sample.score, np.nan))
            single = look(DESIGN, then, method, seen & ~sample.known, name).effects
            check_intervals(effects[trial, at].contrasts, single.contrasts)
            assert (effects.trend is None) == (single.trend is None)
            if single.trend:
                check_intervals(effects[trial, at].trend, single.trend)


def check_intervals(found, expected):
    np.testing.assert_allclose(rows(found), rows(expected), atol=1e-8)
    np.testing.assert_array_equal(found.withheld, expected.withheld)
    if expected.chance is not None:
        np.testing.assert_allclose(found.chance, expected.chance, atol=1e-8)


def test_measures_whose_results_come_at_different_times_are_fitted_apart():
    sample = stack([make_sample(seed, N) for seed in range(2)])
    check("horizon", Series(sample, IN_ORDER, LOOKS), range(LOOKS), safety_seen=SHUFFLED)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", CASES)
def test_each_look_of_a_series_is_the_single_look(method, case):
    options, first_seen = CASES[case]
    sample = stack([make_sample(seed, N, **each) for seed, each in enumerate(options)])
    check(method, Series(sample, first_seen, LOOKS), range(LOOKS))


@pytest.mark.parametrize("method", METHODS)
def test_so_it_is_with_a_look_after_every_result(method):
    sample = stack([make_sample(seed, N, dropout=0) for seed in range(2)])
    first_seen = np.tile(np.maximum(np.arange(N) - 19, 0), (2, 1))
    check(method, Series(sample, first_seen, 81), [0, 1, 40, 80])


@pytest.mark.parametrize("method", METHODS)
def test_so_it_is_when_the_looks_are_taken_in_parts(method, monkeypatch):
    monkeypatch.setattr(series, "_CELLS_AT_ONCE", 4 * N * 3)
    monkeypatch.setattr(horizon, "_CELLS_AT_ONCE", 4 * N * 7)
    sample = stack([make_sample(seed, N) for seed in range(2)])
    check(method, Series(sample, SHUFFLED, LOOKS), range(LOOKS))


def test_so_it_is_before_the_first_event_of_a_binary_endpoint():
    binary = {"type": "binary", "range": [0, 1], "margin": 0, "noise_sd": 0.5}
    design = parse_design(design_document(efficacy=binary))
    sample = replace(make_sample(0, N), score=(np.arange(N) > 90) * 1.0)
    batch = Series(stack([sample]), IN_ORDER[:1], LOOKS)
    many = METHODS["horizon"].fit_series(design, {"efficacy": batch})["efficacy"]
    one = look(design, sample.first(34), "horizon")
    np.testing.assert_allclose(rows(many.contrasts[0, 1]), rows(one.effects.contrasts))


@pytest.mark.parametrize("cells", [700, 100_000], ids=["in parts", "whole"])
def test_so_it_is_with_visits_a_dose_that_closes_and_a_shapes_test(cells, monkeypatch):
    monkeypatch.setattr(horizon, "_CELLS_AT_ONCE", cells)
    design, rng = parse_design(visits_document(planned_size=N)), np.random.default_rng(0)
    sample = stack([make_sample(0, N), make_sample(1, N, closed_after=70)])
    earlier = np.nan_to_num(sample.score)[..., None] + rng.normal(size=(2, N, 2))
    sample = replace(sample, earlier=np.where(rng.random(earlier.shape) < 0.1, np.nan, earlier))
    earlier_seen = IN_ORDER[..., None] + [0, 1]
    randomized = np.tile(np.minimum(17 * np.arange(1, 9), N), (2, 1))
    batch = Series(sample, IN_ORDER + 2, 8, earlier_seen, randomized)
    many = METHODS["horizon"].fit_series(design, {"efficacy": batch})["efficacy"]
    assert many.information[:, -1].tolist() == [1, 1]
    for trial, at in np.ndindex(2, 8):
        one, ended = sample.trial(trial), IN_ORDER[trial] + 2 <= at
        earlier = np.where(earlier_seen[trial] <= at, one.earlier, np.nan)
        then = replace(one, score=np.where(ended, one.score, np.nan), earlier=earlier)
        count = randomized[trial, at]
        single = look(design, then.first(count), "horizon", (ended & ~one.known)[:count]).effects
        check_intervals(many[trial, at].contrasts, single.contrasts)
        for field, expected in vars(single.shapes).items():
            np.testing.assert_allclose(getattr(many.shapes, field)[trial, at], expected, atol=1e-8)


def test_the_evidence_at_each_look_is_that_of_the_events_seen():
    sample = stack([make_sample(seed, N) for seed in range(2)])
    event = sample.score > 2
    found = signals.by_look(DESIGN, Series(sample, SHUFFLED, LOOKS), event)
    for trial, at in np.ndindex(2, LOOKS):
        seen = event[trial] & (SHUFFLED[trial] <= at)
        expected = signals.log_evidence(DESIGN, sample.arm[trial, seen], sample.q[trial, seen])
        np.testing.assert_allclose(found[trial, at], expected, atol=1e-12)
