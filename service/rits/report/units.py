"""How one measure's numbers are shown, alike in every table and plot."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rits.design import Design, Endpoint
from rits.design.endpoint_types import Continuous
from rits.report.exhibits import ABSENT, number, out_of
from rits.schemas.looks import Measure, Observed
from rits.stats.arrays import Floats


@dataclass(frozen=True)
class Units:
    """A rate's levels are percentages, and its differences percentage points."""

    title: str
    better: str = "higher"
    kind: type[Endpoint] = Continuous
    width: float = 1.0

    @classmethod
    def of(cls, design: Design, name: Measure) -> Self:
        if name == "utility":
            return cls("Utility (efficacy and safety as one score)")
        endpoint = design.endpoints[name]
        title = ": ".join(filter(None, (name.title(), endpoint.name)))
        notes = ", ".join(filter(None, (endpoint.unit, "winsorized" * endpoint.winsorize)))
        title = f"{title} ({notes})" if notes else title
        width = 100 if endpoint.is_rate else endpoint.width
        return cls(title, endpoint.better, type(endpoint), width)

    @property
    def is_rate(self) -> bool:
        return self.kind.is_rate

    @property
    def direction(self) -> str:
        return f"{self.better.title()} is better."

    def levels(self, values: ArrayLike) -> Floats:
        """An adjusted estimate can stray past what is possible."""
        return self._factor * self.kind.possible_means(np.array(values, dtype=float))

    def differences(self, values: ArrayLike) -> Floats:
        return self._factor * self.kind.possible_differences(np.array(values, dtype=float))

    @property
    def _factor(self) -> int:
        return 100 if self.is_rate else 1

    def level(self, value: float | None) -> str:
        if value is None:
            return ABSENT
        return number(float(self.levels(value)), self.width) + "%" * self.is_rate

    def difference(self, value: float | None) -> str:
        return ABSENT if value is None else number(float(self.differences(value)), self.width)

    def minus(self, control: str) -> str:
        return f"Minus {control}" + ", in percentage points" * self.is_rate

    @property
    def observed_heading(self) -> str:
        return "Observed events/n (%)" if self.is_rate else "Observed mean (sd)"

    def observed(self, arm: Observed) -> str:
        if not arm.n:
            return "no results"
        if self.is_rate:
            return out_of(arm.events or 0, arm.n)
        return f"{self.level(arm.mean)} ({self.difference(arm.sd)})"

    def towards_better(self, low: float, high: float) -> tuple[float, float]:
        """An axis's limits, such that right and up are better in every plot."""
        return (low, high) if self.better == "higher" else (high, low)
