"""Stopping flags, on the score scale. They advise; people stop trials.

`is_open` marks the open doses, (..., K − 1). A withheld bound is NaN, so it raises no flag.
See docs/method.md, "Flags".
"""

import numpy as np

from rits.design import Design
from rits.stats.arrays import Bools, Ints
from rits.stats.intervals.results import Effects, Intervals

NO_WINNER = -1


def efficacy_and_futility(design: Design, effects: Effects, is_open: Bools) -> tuple[Bools, Bools]:
    """The two flags, each (...), from the efficacy `effects` of any method."""
    tested, margin = effects.contrasts, design.efficacy.score_margin
    if design.monitoring.primary == "trend" and effects.trend:
        tested, margin, is_open = effects.trend, 0.0, np.ones(1, dtype=bool)
    works = efficacy(tested, margin, is_open)
    if tested.chance is None:
        return works, futility(tested, margin, is_open)
    return works, _every_open(tested.chance < design.futility_chance, is_open) & ~works


def efficacy(contrasts: Intervals, margin: float, is_open: Bools) -> Bools:
    """Whether some open dose's lower bound is past the margin, (...)."""
    return np.asarray(((contrasts.lower > margin) & is_open).any(axis=-1))


def futility(contrasts: Intervals, margin: float, is_open: Bools) -> Bools:
    """Whether no open dose's upper bound is past the margin, (...)."""
    return _every_open(contrasts.upper <= margin, is_open)


def _every_open(holds: Bools, is_open: Bools) -> Bools:
    return np.asarray((holds | ~is_open).all(axis=-1) & is_open.any(axis=-1))


def trend_shown(effects: Effects) -> Bools:
    """Whether there is a trend, and its lower bound is above zero, (...)."""
    if effects.trend is None:
        return np.zeros(effects.contrasts.n.shape[:-1], dtype=bool)
    return np.asarray(effects.trend.lower[..., 0] > 0)


def harm(safety: Intervals, margin: float, is_open: Bools) -> Bools:
    """The open doses that are less safe than the control beyond the margin, (..., K − 1)."""
    return (safety.upper < -margin) & is_open


def winner(contrasts: Intervals, is_open: Bools) -> Ints:
    """Of the open doses with an interval, the index of that with the highest estimate, (...).

    It is NO_WINNER if there is none, or if the best tie to rounding.
    """
    eligible = is_open & ~np.isnan(contrasts.lower)
    estimate = np.where(eligible, contrasts.estimate, -np.inf)
    rounding = 1e-12 * (contrasts.upper - contrasts.lower)
    leading = eligible & (estimate + rounding >= estimate.max(axis=-1, keepdims=True))
    return np.where(leading.sum(axis=-1) == 1, leading.argmax(axis=-1), NO_WINNER)
