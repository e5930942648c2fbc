"""Stopping flags from contrasts on the score scale. They advise; people stop trials.

`is_open` marks the open doses, (K − 1,). A withheld bound is NaN, so it raises no flag.
"""

import numpy as np

from rits.stats.arrays import Bools, Ints
from rits.stats.confidence_sequences import Intervals

NO_WINNER = -1


def efficacy(contrasts: Intervals, margin: float, is_open: Bools) -> Bools:
    return np.asarray(((contrasts.lower > margin) & is_open).any(axis=-1))


def futility(contrasts: Intervals, margin: float, is_open: Bools) -> Bools:
    return np.asarray(((contrasts.upper <= margin) | ~is_open).all(axis=-1) & is_open.any())


def harm(safety: Intervals, margin: float, is_open: Bools) -> Bools:
    """(..., K − 1)"""
    return (safety.upper < -margin) & is_open


def leaders(contrasts: Intervals, is_open: Bools) -> Bools:
    """The open doses with an interval whose estimate is the highest, to rounding."""
    eligible = is_open & ~np.isnan(contrasts.lower)
    estimate = np.where(eligible, contrasts.estimate, -np.inf)
    rounding = 1e-12 * (contrasts.upper - contrasts.lower)
    leading: Bools = eligible & (estimate + rounding >= estimate.max(axis=-1, keepdims=True))
    return leading


def winner(contrasts: Intervals, is_open: Bools) -> Ints:
    """The leading dose's index among the doses; NO_WINNER if there is none, or a tie."""
    leading = leaders(contrasts, is_open)
    return np.where(leading.sum(axis=-1) == 1, leading.argmax(axis=-1), NO_WINNER)
