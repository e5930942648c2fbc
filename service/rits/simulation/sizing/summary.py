"""What a search for the planned size finds."""

from typing import Any, Literal

from pydantic import Field

from rits.design.options import AllocationMethod, PrimaryTest
from rits.schemas.base import Reply
from rits.simulation.engine.analyses import AnalysisName
from rits.simulation.results.summary import Figure, Result

Goal = Literal["effect", "dose"]
Limit = Literal["power", "first_look", "arms"]


class Point(Reply):
    planned_size: int
    power: Figure


class Candidate(Reply):
    """One design at the size that it needs. Regret is in utility, or else in efficacy."""

    allocation: AllocationMethod
    analysis: AnalysisName
    primary: PrimaryTest
    control_floor: float | None = Field(description="If the allocation adapts.")
    ratio: list[int] | None = Field(description="If it does not.")
    planned_size: int | None = Field(description="None if `max_size` is too few.")
    planned_size_se: float | None
    recommended_harmful: Figure | None
    randomized_at_stop: Figure | None
    weeks_to_stop: Figure | None
    weeks_to_last_result: Figure | None
    regret: Figure | None
    power_at_chosen_size: Figure
    regret_at_chosen_size: Figure

    @property
    def shares(self) -> str:
        """How it allocates, in words."""
        if self.ratio is None:
            return f"control floor {self.control_floor:.3g}"
        return "equal arms" if len(set(self.ratio)) == 1 else ":".join(map(str, self.ratio))

    @property
    def label(self) -> str:
        return (
            f"{self.allocation if self.ratio is None else 'fixed'}, {self.analysis}, {self.shares}"
        )

    @property
    def size_text(self) -> str:
        if self.planned_size is None:
            return "over --max-size"
        se = round(self.planned_size_se or 0)
        return f"{self.planned_size} ± {se}" if se else str(self.planned_size)


class Sizing(Reply):
    version: str
    scenario: dict[str, Any]
    trials: int
    seed: int
    goal: Goal
    target_power: float
    planned_size: int
    planned_size_se: float | None
    limited_by: Limit = Field(description="What keeps the size from being smaller.")
    power: Figure = Field(description="The share that reach the goal, in fresh trials.")
    recommended_harmful: Figure | None = Field(description="In the same trials.")
    curve: list[Point] = Field(description="Fitted to the search's trials.")
    confirmation: Result = Field(description="Everything else about those fresh trials.")
    designs: list[Candidate] = Field(description="The scenario's own design comes first.")
    advice: list[str]
    warnings: list[str]
