import numpy as np
import pytest

from rits.design import parse_design
from rits.stats import flags
from rits.stats.intervals.results import Effects
from rits.stats.recommendation import recommended_dose
from tests.stats.samples import bounds
from tests.support.designs import design_document

BOTH, FIRST, NAN = np.array([True, True]), np.array([True, False]), np.nan


def make_design(primary="doses", safety_type="continuous"):
    """Both margins are 0.1 on the score scale."""
    scale = {"better": "higher", "range": [0, 1], "noise_sd": 0.5, "margin": 0.1}
    document = design_document(
        doses={"placebo": 0, "low dose": 1, "high dose": 2},
        efficacy=scale,
        safety=scale | {"type": safety_type},
        monitoring={"method": "horizon", "primary": primary},
    )
    return parse_design(document)


def test_flags_look_only_at_open_doses_that_have_intervals():
    def raised(is_open, *pairs):
        return flags.efficacy_and_futility(design, Effects(bounds(*pairs)), is_open)

    design = make_design()
    assert raised(BOTH, (-1, 0.1), (0.2, 1)) == (True, False)
    assert raised(BOTH, (-1, 0.1), (0.1, 1)) == (False, False)
    assert raised(FIRST, (-1, 0.1), (0.2, 1)) == (False, True)
    assert raised(~BOTH, (-1, 0.1), (0.2, 1)) == (False, False)
    assert raised(BOTH, (-1, 0), (NAN, NAN)) == (False, False)
    assert flags.winner(design, bounds((-1, 0.1), (0.2, 1)), BOTH) == 1
    assert flags.harm(design, bounds((-2, -0.2), (-2, -0.1)), BOTH).tolist() == [True, False]


def test_tied_doses_have_no_winner():
    assert flags.winner(make_design(), bounds((1, 2), (1, 2)), BOTH) == flags.NO_WINNER


@pytest.mark.parametrize(
    ("second", "chance", "is_open", "expected"),
    [
        ((-1, 1), 0.04, BOTH, (False, True)),
        ((-1, 1), 0.06, BOTH, (False, False)),
        ((-1, 1), 0.06, FIRST, (False, True)),
        ((NAN, NAN), NAN, BOTH, (False, False)),
        ((0.2, 1), 0.04, BOTH, (True, False)),
        ((-1, 1), 0.04, ~BOTH, (False, False)),
    ],
)
def test_futility_follows_the_chance_of_every_open_dose(second, chance, is_open, expected):
    effects = Effects(bounds((-1, 1), second, chance=[0.01, chance]))
    assert flags.efficacy_and_futility(make_design(), effects, is_open) == expected


@pytest.mark.parametrize(
    ("dose", "trend", "chance", "expected"),
    [
        ((-1, 1), (0.01, 1), 0.9, (True, False)),
        ((0.5, 1), (-1, 1), 0.01, (False, True)),
        ((0.5, 1), (NAN, NAN), NAN, (False, False)),
    ],
)
def test_with_the_trend_primary_the_flags_follow_it_alone(dose, trend, chance, expected):
    effects = Effects(bounds(dose, dose, chance=[0.5, 0.5]), bounds(trend, chance=[chance]))
    assert flags.efficacy_and_futility(make_design("trend"), effects, BOTH) == expected


WORKS, UNPROVEN, SAFE = (0.2, 0.6), (0, 0.6), (-0.2, 0.2)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, 1),
        ({"utility": [0.3, 0.2]}, 0),
        ({"utility": [0.2, 0.2 + 1e-15]}, 0),
        ({"utility": [0.1, NAN]}, 0),
        ({"high": UNPROVEN}, 0),
        ({"is_open": FIRST}, 0),
        ({"is_open": ~BOTH}, flags.NO_WINNER),
        ({"safety": (-0.5, -0.11)}, 0),
        ({"signal": True}, 0),
        ({"signal": True, "type": "binary"}, 1),
        ({"signal": True, "type": "binary", "safety": (-0.3, 0)}, 0),
        ({"high": UNPROVEN, "primary": "trend"}, 1),
        ({"high": UNPROVEN, "primary": "trend", "trend": UNPROVEN}, 0),
        ({"high": (-0.2, 0.3), "primary": "trend"}, 0),
    ],
    ids=str,
)
def test_the_recommended_dose(changes, expected):
    """Unless changed, both doses work and are safe, and the second has the better utility."""
    get = changes.get
    found = recommended_dose(
        make_design(get("primary", "doses"), get("type", "continuous")),
        Effects(bounds(WORKS, get("high", WORKS)), bounds(get("trend", WORKS))),
        bounds(SAFE, get("safety", SAFE)),
        np.array(get("utility", [0.1, 0.2])),
        np.array([False, get("signal", False)]),
        get("is_open", BOTH),
    )
    assert found == expected
