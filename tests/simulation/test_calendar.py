import numpy as np
import pytest
from scipy import stats

from rits.simulation import load_scenario
from tests.support.scenarios import CALENDAR, result_of, scenario, trials_of

EQUAL = {"allocation": {"method": "equal"}}


def on_calendar(name="high-snr", design=None, **calendar):
    return scenario(
        name, delay=None, look_every=None, calendar=CALENDAR | calendar, design=design or {}
    )


def test_accrual_is_a_poisson_process():
    gaps = np.diff(trials_of(on_calendar(design=EQUAL), 50).timeline.entry, prepend=0)
    assert stats.kstest(gaps.ravel(), stats.expon(scale=1 / 5).cdf).pvalue > 0.001


@pytest.mark.parametrize(("week", "expected"), [(5, 6.25), (10, 25), (20, 75)])
def test_a_ramp_raises_the_rate_evenly_to_its_full_value(week, expected):
    entry = trials_of(on_calendar(design=EQUAL, ramp_weeks=10), 200).timeline.entry
    count = (entry <= week).sum(axis=1).mean()
    assert count == pytest.approx(expected, abs=4 * np.sqrt(expected / 200))


def test_those_still_in_follow_up_count_as_randomized_at_the_stop():
    """At the n-th result, 5 a week have entered for 6 weeks since the n-th participant did."""
    result = result_of(on_calendar(design=EQUAL).looking_every(20), 200, analyses=["horizon"])
    n = result.mean_stop_n.value
    assert result.randomized_at_stop.value == pytest.approx(n + 30, abs=4 * np.sqrt(30 / 200))
    assert result.weeks_to_stop.value == pytest.approx(n / 5 + 6, abs=4 * np.sqrt(n / 25 / 200))


def test_the_weeks_run_on_to_the_last_result_of_those_in_by_the_stop():
    """The last to enter did so a fifth of a week before the stop, on average, and needs six."""
    result = result_of(on_calendar(design=EQUAL).looking_every(20), 50, analyses=["horizon"])
    rest = result.weeks_to_last_result.value - result.weeks_to_stop.value
    assert rest == pytest.approx(6 - 1 / 5, abs=0.1)


def test_with_a_delay_in_participants_there_are_no_weeks():
    result = result_of(scenario("high-snr"))
    assert result.weeks_to_stop is None
    assert result.randomized_at_stop.value == pytest.approx(result.mean_stop_n.value + 9)


def test_the_share_allocated_after_any_result_follows_the_shorter_follow_up():
    share = result_of(on_calendar(design=EQUAL), 100).allocated_after_results
    assert share.value == pytest.approx(1 - 11 / 200, abs=4 * share.se)


def test_looks_by_the_week_stop_trials_only_in_those_weeks():
    result = result_of(on_calendar(look_every_weeks=13), 3)
    assert [trial.stop_time % 13 for trial in result.examples] == [0, 0, 0]


def test_curves_cover_trials_of_different_lengths():
    curves = result_of(on_calendar(look_every_weeks=1), 60).curves
    assert (curves.n[-1], curves.stopped[-1]) == (200, 1)
    assert np.all(np.diff(curves.n) >= 0)


@pytest.mark.parametrize(("weeks", "warned"), [(6, False), (36, True)])
def test_a_trial_that_hardly_adapts_is_told_so(weeks, warned):
    warnings = result_of(on_calendar(efficacy_weeks=weeks), 10).warnings
    assert any("hardly adapts" in warning for warning in warnings) == warned


@pytest.mark.parametrize(
    "original",
    [
        on_calendar(look_every_weeks=4),
        scenario("leavers", design={"monitoring": {"primary": "doses"}}),
    ],
)
def test_a_shown_scenario_loads_again(original):
    for shown in (original.document(), original.as_written()):
        assert load_scenario(shown).document() == original.document()
