"""The shape of a look, as `/monitor` and `rits analyze` give it."""

from typing import Literal

from pydantic import Field

from rits.design import EndpointName
from rits.design.options import MonitoringMethod
from rits.schemas.base import Reply, TrialReply
from rits.schemas.terms import Status

Measure = Literal["efficacy", "safety", "utility"]


class Interval(Reply):
    arm: str
    n: int = Field(description="Participants with a result who could have received this arm.")
    estimate: float | None
    lower: float | None
    upper: float | None
    withheld: Literal["before_first_look", "too_few_results", "no_variation"] | None = Field(
        description="Why there is no interval."
    )


class MeasureLook(Reply):
    """In the endpoint's own units and sign. Utility is on the score scale."""

    unit: str | None
    better: Literal["higher", "lower"]
    margin: float | None
    winsorized: bool = Field(description="If so, this is about values clamped to the range.")
    analysed: int
    contrasts: list[Interval] = Field(description="Each dose minus the control.")
    means: list[Interval]


class Counts(Reply):
    analysed: int
    pending: int
    missing: int


class ArmCounts(Counts):
    """`analysed`, `pending` and `missing` are for efficacy. With `excluded` they sum to all."""

    arm: str
    open: bool
    randomized: int
    excluded: int
    safety: Counts | None


class Stop(Reply):
    """Flags advise; people stop trials."""

    efficacy: bool = Field(description="Some open dose beats the control by more than the margin.")
    futility: bool = Field(description="No open dose can beat the control by more than the margin.")
    winner: str | None = Field(description="With `efficacy`, the dose with the best estimate.")
    harm: list[str] = Field(description="Open doses less safe by more than the safety margin.")


class LookWarning(Reply):
    code: str
    endpoint: EndpointName | None
    message: str


class Look(TrialReply):
    name: str
    trial: str | None = Field(None, description="Null, as are the next four, in `rits analyze`.")
    status: Status | None = None
    as_of: int | None = Field(None, description="Pass it back to get this look again.")
    as_of_time: str | None = None
    head: str | None = Field(None, description="The receipt of event `as_of`.")
    design_hash: str
    method: MonitoringMethod
    alpha: float
    first_look: int
    planned_size: int
    enrolled: int
    efficacy: MeasureLook
    safety: MeasureLook | None
    utility: MeasureLook | None
    arms: list[ArmCounts]
    stop: Stop
    warnings: list[LookWarning]

    def measures(self) -> dict[Measure, MeasureLook]:
        every: dict[Measure, MeasureLook | None] = {
            "efficacy": self.efficacy,
            "safety": self.safety,
            "utility": self.utility,
        }
        return {name: look for name, look in every.items() if look is not None}


class History(TrialReply):
    total: int = Field(description="How many events brought, changed or retracted results.")
    points: int = Field(description="The most looks given: evenly spaced, with the latest.")
    looks: list[Look]
