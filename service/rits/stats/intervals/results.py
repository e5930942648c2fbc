"""What a monitoring method gives, on the score scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from typing import Any, Self

import numpy as np

from rits.stats.arrays import Arrays, Bools, Floats, Ints, combine


class Withheld(IntEnum):
    """Why there is no interval, or no test."""

    NO = 0
    BEFORE_FIRST_LOOK = 1
    TOO_FEW_RESULTS = 2
    NO_VARIATION = 3
    TOO_EARLY = 4
    PAST_PLANNED_SIZE = 5


class _Batch:
    """A dataclass of arrays that lead with the same dimensions, and are indexed together."""

    def __getitem__(self, index: Any) -> Self:
        return combine(lambda arrays: arrays[0][index], [self])


def joined(parts: Sequence[Arrays], axis: int) -> Arrays:
    """Effects, or any other dataclass of arrays, end to end along trials (0) or looks (1)."""
    return combine(partial(np.concatenate, axis=axis), parts)


@dataclass(frozen=True)
class Intervals(_Batch):
    """Arrays of one shape. The bounds and `chance` are NaN exactly where they are withheld."""

    n: Floats
    estimate: Floats
    lower: Floats
    upper: Floats
    withheld: Ints
    chance: Floats | None = None  # of being past the margin at the end


@dataclass(frozen=True)
class ShapesTest(_Batch):
    """The test for a dose response. Its figures are NaN where it is withheld."""

    z: Floats  # (..., shapes)
    p_value: Floats  # one-sided, and adjusted for taking the best shape, (...)
    needed: Floats  # the p-value that this look needs
    chance: Floats  # of being shown at the end; NaN too while a dose waits to take part
    withheld: Ints

    @property
    def shown(self) -> Bools:
        return np.asarray(self.p_value < self.needed)


@dataclass(frozen=True)
class Effects(_Batch):
    """The other arms against the control."""

    contrasts: Intervals  # (..., K − 1), comparators among them
    trend: Intervals | None = None  # (..., 1)
    shapes: ShapesTest | None = None
    information: Floats | None = None  # t, (...)

    def at(self, look: Ints) -> "Effects":
        """From (trials, looks, …), each trial's own `look`, as (trials, 1, …)."""
        return self[np.arange(len(look))[:, None], look[:, None]]


@dataclass(frozen=True)
class Analysis:
    """One measure of one trial at one look."""

    effects: Effects
    means: Intervals  # (K,)
    mean_variance: Floats  # σ² of each mean, (K,)
    # For each of the n participants who are analysed:
    residuals: Floats  # (n,)
    pseudo_outcomes: Floats  # g, (n, K); NaN for an arm that they could not have received
    against_comparators: Intervals | None = None  # (comparators, doses)
