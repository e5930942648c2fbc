"""What a monitoring method gives, on the score scale."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any, Literal

import numpy as np

from rits.design import EndpointName
from rits.stats.arrays import Floats, Ints

Measure = Literal[EndpointName, "utility"]


class Withheld(IntEnum):
    """Why there is no interval."""

    NO = 0
    BEFORE_FIRST_LOOK = 1
    TOO_FEW_RESULTS = 2
    NO_VARIATION = 3
    TOO_EARLY = 4
    PAST_PLANNED_SIZE = 5


@dataclass(frozen=True)
class Intervals:
    """Arrays of one shape. The bounds and `chance` are NaN exactly where they are withheld."""

    n: Floats
    estimate: Floats
    lower: Floats
    upper: Floats
    withheld: Ints
    chance: Floats | None = None  # of being past the margin at the planned size

    def __getitem__(self, index: Any) -> "Intervals":
        arrays = [getattr(self, field.name) for field in fields(self)]
        chosen: list[Any] = [None if array is None else array[index] for array in arrays]
        return Intervals(*chosen)


@dataclass(frozen=True)
class Effects:
    """The doses against the control."""

    contrasts: Intervals  # (..., K − 1)
    trend: Intervals | None = None  # (..., 1)

    def __getitem__(self, index: Any) -> "Effects":
        return Effects(self.contrasts[index], self.trend[index] if self.trend else None)

    def at(self, look: Ints) -> "Effects":
        """From (trials, looks, …), each trial's own `look`, as (trials, 1, …)."""
        return self[np.arange(len(look))[:, None], look[:, None]]


# A fit does not depend on the planned size, so one fit serves for any size.
EffectsForSize = Callable[[int], Effects]


@dataclass(frozen=True)
class Analysis:
    """One measure of one trial at one look."""

    effects: Effects
    means: Intervals  # (K,)
    mean_variance: Floats  # σ² of each mean, (K,)
    # For each of the n participants with a result:
    residuals: Floats  # (n,)
    pseudo_outcomes: Floats  # g, (n, K); NaN for an arm that they could not have received
