"""How one measure's numbers are shown, alike in every table and plot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rits.design import Design, Endpoint
from rits.design.endpoint_types import Continuous
from rits.report.exhibits import ABSENT, number, out_of
from rits.schemas.looks import Measure, Observed
from rits.stats.arrays import Floats

Ticks = Sequence[tuple[float, str]]


@dataclass(frozen=True)
class Units:
    """A measurement is shown in its own."""

    title: str
    better: str = "higher"
    kind: type[Endpoint] = Continuous
    width: float = 1.0

    mean_name, difference_name, observed_heading = "mean", "difference", "Observed mean (sd)"
    shows_n = False  # in what `observed` writes

    @staticmethod
    def of(design: Design, name: Measure) -> "Units":
        if name == "utility":
            return Units("Utility (efficacy and safety as one score)")
        endpoint = design.endpoints[name]
        title = ": ".join(filter(None, (name.title(), endpoint.name)))
        notes = ", ".join(filter(None, (endpoint.unit, "winsorized" * endpoint.winsorize)))
        title = f"{title} ({notes})" if notes else title
        if endpoint.is_rate:
            return Percentages(title, endpoint.better, type(endpoint), width=100)
        return Units(title, endpoint.better, type(endpoint), endpoint.width)

    @property
    def direction(self) -> str:
        return f"{self.better.title()} is better."

    def levels(self, values: ArrayLike) -> Floats:
        """An adjusted estimate can stray past what is possible."""
        return self.kind.possible_means(np.array(values, dtype=float))

    def differences(self, values: ArrayLike) -> Floats:
        return self.kind.possible_differences(np.array(values, dtype=float))

    def level(self, value: float | None) -> str:
        return ABSENT if value is None else number(float(self.levels(value)), self.width)

    def difference(self, value: float | None) -> str:
        return ABSENT if value is None else number(float(self.differences(value)), self.width)

    def minus(self, control: str) -> str:
        return f"Minus {control}"

    def observed(self, arm: Observed) -> str:
        return f"{self.level(arm.mean)} ({self.difference(arm.sd)})" if arm.n else "no results"

    def labelled(self, ticks: Ticks, levels: bool) -> Ticks:
        return ticks

    def towards_better(self, low: float, high: float) -> tuple[float, float]:
        """An axis's limits, such that right and up are better in every plot."""
        return (low, high) if self.better == "higher" else (high, low)


class Percentages(Units):
    """A rate's levels are percentages, and its differences percentage points."""

    mean_name, difference_name, observed_heading = "rate", "% points", "Observed events/n (%)"
    shows_n = True

    def levels(self, values: ArrayLike) -> Floats:
        return 100 * super().levels(values)

    def differences(self, values: ArrayLike) -> Floats:
        return 100 * super().differences(values)

    def level(self, value: float | None) -> str:
        return ABSENT if value is None else f"{super().level(value)}%"

    def minus(self, control: str) -> str:
        return f"Minus {control}, in percentage points"

    def observed(self, arm: Observed) -> str:
        return out_of(arm.events or 0, arm.n) if arm.n else "no results"

    def labelled(self, ticks: Ticks, levels: bool) -> Ticks:
        """None is at an impossible percentage."""
        least = 0 if levels else -100
        return [(at, text + "%" * levels) for at, text in ticks if least <= at <= 100]
