"""Stopping flags, on the score scale. They advise; people stop trials.

`is_open` marks the open arms but for the control, (..., K − 1). A comparator is in no flag. What is
withheld is NaN, so it raises none. See docs/method.md, "Flags".
"""

import numpy as np

from rits.design import Design
from rits.design.options import PrimaryTest
from rits.stats.arrays import Bools, Ints
from rits.stats.intervals.results import Effects, Intervals

NO_WINNER = -1


def open_doses(design: Design, is_open: Bools) -> Bools:
    """Those of the open arms that are not comparators, (..., K − 1)."""
    return is_open & np.isin(np.arange(1, len(design.arms)), design.dose_arms)


def primary(design: Design, effects: Effects) -> PrimaryTest:
    """The design's primary test, or the doses' own intervals under a method that lacks it."""
    tests = {"doses": effects.contrasts, "trend": effects.trend, "shapes": effects.shapes}
    return design.monitoring.primary if tests[design.monitoring.primary] else "doses"


def efficacy_and_futility(design: Design, effects: Effects, is_open: Bools) -> tuple[Bools, Bools]:
    """The two flags, each (...), which follow the primary test."""
    if design.monitoring.primary == "shapes" and (test := effects.shapes):
        return test.shown, (test.chance < design.futility_chance) & ~test.shown
    tested, margin = effects.contrasts, design.efficacy.score_margin
    counted = open_doses(design, is_open)
    if design.monitoring.primary == "trend" and effects.trend:
        tested, margin, counted = effects.trend, 0.0, np.ones(1, dtype=bool)
    works = np.asarray(((tested.lower > margin) & counted).any(axis=-1))
    if tested.chance is None:
        return works, _every(tested.upper <= margin, counted)
    return works, _every(tested.chance < design.futility_chance, counted) & ~works


def _every(holds: Bools, counted: Bools) -> Bools:
    return np.asarray((holds | ~counted).all(axis=-1) & counted.any(axis=-1))


def trend_shown(effects: Effects) -> Bools:
    """Whether there is a trend, and its lower bound is above zero, (...)."""
    if effects.trend is None:
        return np.zeros(effects.contrasts.n.shape[:-1], dtype=bool)
    return np.asarray(effects.trend.lower[..., 0] > 0)


def harm(design: Design, safety: Intervals, is_open: Bools) -> Bools:
    """The open doses that are less safe than the control beyond the margin, (..., K − 1)."""
    assert design.safety is not None
    return (safety.upper < -design.safety.score_margin) & open_doses(design, is_open)


def winner(design: Design, contrasts: Intervals, is_open: Bools) -> Ints:
    """Of the open doses with an interval, the index of that with the highest estimate, (...).

    It is NO_WINNER if there is none, or if the best tie to rounding.
    """
    eligible = open_doses(design, is_open) & ~np.isnan(contrasts.lower)
    estimate = np.where(eligible, contrasts.estimate, -np.inf)
    rounding = 1e-12 * (contrasts.upper - contrasts.lower)
    leading = eligible & (estimate + rounding >= estimate.max(axis=-1, keepdims=True))
    return np.where(leading.sum(axis=-1) == 1, leading.argmax(axis=-1), NO_WINNER)
