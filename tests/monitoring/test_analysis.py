import numpy as np
import pytest

from rits.stats.intervals.methods import METHODS
from tests.support.looks import BINARY, NOISE, events, gains, look_at


def codes(look):
    return [(warning.code, warning.endpoint) for warning in look.warnings]


def test_observed_data_are_the_recorded_values_even_when_winsorized():
    design = {"efficacy": {"winsorize": True, "range": [0, 2]}}
    look = look_at(lambda i, _: [1, 5, "", 2, "", "", 9][i], count=7, design=design)
    summaries = [(o.n, o.mean, o.sd, o.median, o.min, o.max) for o in look.efficacy.observed]
    assert summaries == [
        (3, 4, pytest.approx(19**0.5), 2, 1, 9),
        (1, 5, None, 5, 5, 5),
        (0, *[None] * 5),
    ]


def test_events_are_counted_for_a_binary_endpoint_and_for_an_alert():
    design = {"efficacy": BINARY, "safety": {"alert": -500}}
    look = look_at(events(1, 2, 3), lambda i, dose: -500 * events(0, 4, 1)(i, dose), design=design)
    assert [arm.events for arm in look.efficacy.observed] == [1, 2, 3]
    assert [arm.events for arm in look.safety.observed] == [0, 4, 1]
    counts = [(s.events, s.n, s.other_events, s.other_n) for s in look.signals]
    assert counts == [(4, 40, 1, 80), (1, 40, 4, 80), (5, 80, 0, 40)]


def test_overwhelming_evidence_is_still_a_number():
    arms = [f"arm {number}" for number in range(20)]
    design = {"arms": arms, "doses": None, "safety": BINARY | {"better": "lower"}}
    look = look_at(lambda *_: "", lambda *_: 1, count=400, arms=[19], design=design)
    assert 1e300 < look.signals[18].evidence < np.inf


@pytest.mark.parametrize("method", METHODS)
def test_a_trial_with_no_events_at_all_raises_nothing(method):
    design = {"safety": BINARY | {"better": "lower"}, "monitoring": {"method": method}}
    look = look_at(gains(0, 6, 6), events(0, 0, 0), design=design)
    assert [signal.evidence for signal in look.signals] == [pytest.approx(1)] * 3
    assert not look.stop.harm + look.stop.signal


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("times", "plus"), [(1000, 7), (-1, 0), (-0.001, 5)])
def test_units_and_direction_change_no_flag_signal_or_recommendation(method, times, plus):
    def look(times, plus):
        def endpoint(better, low, high, margin, **more):
            better = better if times > 0 else {"lower": "higher", "higher": "lower"}[better]
            span = sorted([times * low + plus, times * high + plus])
            sizes = {"margin": margin * abs(times), "noise_sd": abs(times)}
            return {"better": better, "range": span, **sizes, **more}

        design = {
            "efficacy": endpoint("lower", -80, 20, 5),
            "safety": endpoint("higher", -900, 600, 100, alert=-300 * times + plus),
            "monitoring": {"method": method},
            "decimal": ".",
        }
        return look_at(
            lambda i, dose: times * gains(0, 30, 40)(i, dose) + plus,
            lambda i, dose: times * (100 * NOISE[1, i] - 400 * (dose == 2)) + plus,
            design=design,
        )

    plain, other = look(1, 0), look(times, plus)
    assert (plain.stop.signal, plain.stop.harm) == (["high dose"], ["high dose"])
    assert (other.stop, other.signals, plain.stop.recommended) == (
        plain.stop,
        plain.signals,
        "low dose",
    )
    for ours, theirs in zip(plain.efficacy.contrasts, other.efficacy.contrasts, strict=True):
        expected = sorted([times * ours.lower, times * ours.upper])
        assert [theirs.lower, theirs.upper] == pytest.approx(expected, rel=1e-7)


def test_without_a_safety_endpoint_the_best_efficacy_is_recommended():
    look = look_at(gains(0, 40, 30), design={"safety": None})
    assert (look.stop.recommended, look.signals) == ("low dose", [])


def test_one_result_with_much_of_an_arms_variance_is_warned_of():
    look = look_at(gains(0, 0, 0), lambda i, _: 700 if i == 5 else 100 * NOISE[1, i])
    [warning] = look.warnings
    assert (warning.code, warning.endpoint) == ("dominant_result", "safety")
    assert all(word in warning.message for word in ("P5", "high dose", "`winsorize`", "`alert`"))


def test_an_ordinary_extreme_in_a_small_arm_is_not_warned_of():
    values = [0, 1, -1, 0.5, -0.5, 1, -1, 0, 0, 3]  # the last holds 58% of the sum of squares
    assert codes(look_at(lambda i, _: values[i // 3], count=30)) == []


@pytest.mark.parametrize(
    ("arms", "expected"),
    [([0, 1, 1, 1, 1, 2], [("allocation_mismatch", None)]), ([0, 1, 2, 0, 2, 1, 2], [])],
)
def test_arm_sizes_that_contradict_the_propensities_are_warned_of(arms, expected):
    assert codes(look_at(gains(0, 0, 0), arms=arms)) == expected


@pytest.mark.parametrize(
    ("method", "expected"), [("horizon", [("sorted_by_arm", None)]), ("guarded", [])]
)
def test_a_table_sorted_by_arm_is_warned_of_where_the_order_matters(method, expected):
    arms = [0] * 40 + [1] * 40 + [2] * 40
    assert codes(look_at(gains(0, 0, 0), arms=arms, monitoring={"method": method})) == expected


@pytest.mark.parametrize("method", METHODS)
def test_only_the_dose_that_differs_without_varying_is_named(method):
    look = look_at(lambda _, dose: 7 * (dose == 2), monitoring={"method": method})
    [warning] = look.warnings
    assert warning.message.startswith("efficacy: results on high dose differ")
