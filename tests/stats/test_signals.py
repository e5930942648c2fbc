from itertools import product

import numpy as np
import pytest

from rits.design import ENDPOINT_TYPES, parse_design
from rits.stats import signals
from tests.support.designs import design_document


def design_with(arm_count, **changes):
    return parse_design(design_document(arms=list("abcdef")[:arm_count], **changes))


def evidence(arms, arm_count):
    q = np.full((len(arms), arm_count), 1 / arm_count)
    return signals.log_evidence(design_with(arm_count), np.array(arms, dtype=int), q)


def flagged(arms, arm_count):
    return (
        np.flatnonzero(signals.flagged_doses(design_with(arm_count), evidence(arms, arm_count))) + 1
    )


@pytest.mark.parametrize(("events", "expected"), [(0, []), (3, []), (4, [5])])
def test_four_events_on_one_of_six_equal_arms_raise_its_signal(events, expected):
    assert flagged([5] * events, 6).tolist() == expected


def test_events_on_the_control_raise_no_signal():
    assert flagged([0] * 50, 4).tolist() == []


def test_a_signal_for_all_doses_together_flags_each():
    assert flagged([1, 2, 3] * 8, 4).tolist() == [1, 2, 3]


def test_a_dose_that_stands_out_is_flagged_alone():
    assert signals.is_raised(design_with(4), evidence([3] * 30, 4)).tolist() == [
        False,
        False,
        True,
        True,
    ]
    assert flagged([3] * 30, 4).tolist() == [3]


def test_one_dose_makes_one_group():
    assert (len(evidence([1], 2)), flagged([1] * 6, 2).tolist()) == (1, [1])


def test_a_comparators_events_neither_raise_a_signal_nor_hide_one():
    design, q = design_with(4, edition=2, comparators=["b"]), np.full((36, 4), 0.25)
    found = signals.log_evidence(design, np.array([1] * 30 + [3] * 6), q)
    np.testing.assert_allclose(found, evidence([2] * 6, 3))
    assert signals.flagged_doses(design, found).tolist() == [False, False, True]


@pytest.mark.parametrize("comparators", [[], ["b"]])
def test_the_evidence_averages_one_when_no_arm_causes_events(comparators):
    """This is what makes the test exact."""
    q = np.array([[0.5, 0.3, 0.2], [0.1, 0.1, 0.8], [0.6, 0.0, 0.4]])
    design = design_with(3, edition=2, comparators=comparators)
    mean = sum(
        q[range(3), arms].prod() * np.exp(signals.log_evidence(design, np.array(arms), q))
        for arms in product(range(3), repeat=3)
    )
    np.testing.assert_allclose(mean, 1)


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({"type": "binary", "better": "lower"}, [0, 1, 1]),
        ({"type": "binary", "better": "higher"}, [1, 0, 0]),
        ({"better": "lower", "range": [0, 9], "alert": 20, "winsorize": True}, [19, 20, 21]),
        ({"better": "higher", "range": [0, 9], "alert": 0}, [1, 0, -1]),
    ],
)
def test_an_event_is_a_result_on_the_worse_side(options, values):
    endpoint = ENDPOINT_TYPES[options.get("type", "continuous")](**options)
    found = endpoint.is_event(np.array([*values, np.nan]))
    assert found.tolist() == [False, True, True, False]
