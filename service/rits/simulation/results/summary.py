"""Operating characteristics, each with its Monte Carlo standard error."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import Field, computed_field

from rits.design.options import AllocationMethod, PrimaryTest
from rits.schemas.base import Reply
from rits.simulation.engine.analyses import AnalysisName
from rits.simulation.results.examples import Example


class Figure(Reply):
    value: float | None
    se: float | None

    def text(self, style: str = "") -> str:
        """By default, to the second digit of its standard error."""
        if self.value is None:
            return "–"
        if not self.se or self.se < 1e-12 * abs(self.value):  # every trial gave the same
            return f"{self.value:{style or '.4g'}}"
        style = style or f"z.{min(9, max(0, 1 - math.floor(math.log10(self.se))))}f"
        return f"{self.value:{style}} ± {self.se:{style}}"


class Accuracy(Reply):
    """Of the efficacy contrast, in its own units."""

    bias: Figure
    rmse: Figure
    width: Figure


class Dose(Reply):
    true_effect: float
    miscoverage: Figure
    winner: Figure = Field(description="The trial stops for efficacy and names this dose.")
    leader_at_end: Figure
    at_stop: Accuracy
    at_end: Accuracy
    true_safety_effect: float | None = None
    safety_miscoverage: Figure | None = None
    harm_by_stop: Figure | None = None
    safety_signal: Figure | None = None
    closed_for_harm: Figure | None = None
    recommended: Figure = Field(description="It is the recommended dose at the stop.")
    works: bool = Field(description="Its true effect is beyond the efficacy margin.")
    is_best: bool = Field(description="It is the dose that should be recommended.")
    is_harmful: bool = Field(description="Its true harm is beyond the safety margin.")
    is_acceptable: bool = Field(description="It works, reaches the target and is not harmful.")
    is_comparator: bool


class Curves(Reply):
    """Means over trials. All but `regret`, which is by participant, are by look."""

    n: list[int]
    miscoverage: list[float]
    stopped: list[float]
    leader: dict[str, list[float]]
    width: dict[str, list[float]]  # NaN where no trial has an interval
    regret: dict[str, list[float]]


class Result(Reply):
    """One design under one analysis."""

    allocation: AllocationMethod
    analysis: AnalysisName
    primary: PrimaryTest = Field(description="The test that `stopped_efficacy` follows.")
    options: dict[str, float] = Field(description="The swept options.")
    alpha: float
    miscoverage_any: Figure
    safety_miscoverage_any: Figure | None = None
    stopped_efficacy: Figure
    stopped_futility: Figure
    harm_by_stop: Figure | None = None
    harm_by_end: Figure | None = None
    ever_efficacy: Figure = Field(description="Efficacy is flagged, if no flag stops the trial.")
    stopped_trend: Figure | None = Field(None, description="The trend is shown at some look.")
    ever_dose_response: Figure | None = Field(None, description="By the shapes test, at any look.")
    safety_signal: Figure | None = Field(None, description="A signal is raised at some time.")
    stopped_harm: Figure | None = Field(None, description="Every open dose is closed for harm.")
    recommended_best: Figure = Field(description="The best dose is recommended, or rightly none.")
    recommended_harmful: Figure | None = Field(None, description="With a safety endpoint.")
    recommended_acceptable: Figure
    on_harmful_doses: Figure | None = Field(None, description="Participants, by the stop.")
    randomized_at_stop: Figure
    weeks_to_stop: Figure | None = None
    weeks_to_last_result: Figure | None = Field(None, description="Of those in by the stop.")
    allocated_after_results: Figure = Field(description="A share of the planned size.")
    mean_stop_n: Figure
    stop_n_sd: Figure
    stop_n_quantiles: dict[str, float]
    participants: dict[str, Figure]
    regret: dict[str, Figure]
    doses: dict[str, Dose]
    warnings: list[str]
    curves: Curves = Field(exclude=True, repr=False)
    examples: list[Example] = Field(exclude=True, repr=False)

    @property
    def label(self) -> str:
        options = (f"{name}={value:g}" for name, value in self.options.items())
        return ", ".join([self.allocation, self.analysis, *options])


class Study(Reply):
    version: str
    scenario: dict[str, Any]
    trials: int
    seed: int
    results: list[Result]
    warnings: list[str] = Field([], description="About the data that were resampled.")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def miscoverage_any(self) -> float | None:
        """Of the first result."""
        return self.results[0].miscoverage_any.value

    @computed_field  # type: ignore[prop-decorator]
    @property
    def mean_stop_n(self) -> float | None:
        """Of the first result."""
        return self.results[0].mean_stop_n.value

    def rows(self) -> list[list[object]]:
        """Every figure, one to a row, under a header."""
        swept = list(self.results[0].options)
        rows: list[list[object]] = [
            ["allocation", "analysis", *swept, "arm", "measure", "value", "se"]
        ]
        for result in self.results:
            start = [result.allocation, result.analysis, *result.options.values()]
            own = result.model_dump(exclude={"doses", "participants", "options"})
            rows += [[*start, None, *figure] for figure in _flatten(own)]
            for arm, count in result.participants.items():
                dose = result.doses[arm].model_dump() if arm in result.doses else {}
                figures = _flatten({"participants": count.model_dump()} | dose)
                rows += [[*start, arm, *figure] for figure in figures]
        return rows


def _flatten(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object, object]]:
    for name, value in node.items():
        if isinstance(value, float):
            yield prefix + name, value, None
        elif isinstance(value, dict) and "se" in value:
            yield prefix + name, value["value"], value["se"]
        elif isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")


def mean(values: Any) -> Figure:
    """Over the trials in which the value exists."""
    values = values[~np.isnan(values)].astype(float)
    if len(values) < 2:
        return Figure(value=values[0] if len(values) else None, se=None)
    return Figure(value=values.mean(), se=values.std(ddof=1) / np.sqrt(len(values)))


def root_mean_square(values: Any) -> Figure:
    square = mean(values**2)
    if not square.value:
        return square
    root = np.sqrt(square.value)
    return Figure(value=root, se=square.se and square.se / (2 * root))
