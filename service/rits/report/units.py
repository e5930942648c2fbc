"""How one measure's numbers are shown, alike in every table and plot."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rits.design import Design
from rits.report.exhibits import ABSENT, number, out_of
from rits.schemas.looks import Measure, Observed
from rits.stats.arrays import Floats


@dataclass(frozen=True)
class Units:
    """A binary endpoint's levels are percentages, and its differences percentage points."""

    title: str
    better: str = "higher"
    binary: bool = False
    width: float = 1.0

    @classmethod
    def of(cls, design: Design, name: Measure) -> Self:
        if name == "utility":
            return cls("Utility (efficacy and safety as one score)")
        endpoint = design.endpoints[name]
        title = ": ".join(filter(None, (name.title(), endpoint.name)))
        notes = ", ".join(filter(None, (endpoint.unit, "winsorized" * endpoint.winsorize)))
        binary = endpoint.type == "binary"
        width = 100 if binary else endpoint.width
        return cls(f"{title} ({notes})" if notes else title, endpoint.better, binary, width)

    def levels(self, values: ArrayLike) -> Floats:
        """An adjusted estimate of a proportion can stray past what is possible."""
        array = np.array(values, dtype=float)
        return 100 * array.clip(0, 1) if self.binary else array

    def differences(self, values: ArrayLike) -> Floats:
        array = np.array(values, dtype=float)
        return 100 * array.clip(-1, 1) if self.binary else array

    def level(self, value: float | None) -> str:
        if value is None:
            return ABSENT
        return number(float(self.levels(value)), self.width) + "%" * self.binary

    def difference(self, value: float | None) -> str:
        return ABSENT if value is None else number(float(self.differences(value)), self.width)

    def minus(self, control: str) -> str:
        return f"Minus {control}" + ", in percentage points" * self.binary

    @property
    def observed_heading(self) -> str:
        return "Observed events/n (%)" if self.binary else "Observed mean (sd)"

    def observed(self, arm: Observed) -> str:
        if not arm.n:
            return "no results"
        if self.binary:
            return out_of(arm.events or 0, arm.n)
        return f"{self.level(arm.mean)} ({self.difference(arm.sd)})"

    def towards_better(self, low: float, high: float) -> tuple[float, float]:
        """An axis's limits, such that right and up are better in every plot."""
        return (low, high) if self.better == "higher" else (high, low)
