"""The shape of a look, as `/monitor` and `rits analyze` give it."""

from typing import Literal

from pydantic import Field

from rits.design import EndpointName, EndpointType
from rits.design.options import PrimaryTest
from rits.methods import METHOD_TRAITS, MethodTraits, MonitoringMethod
from rits.schemas.base import Reply, TrialReply
from rits.schemas.terms import Status

Measure = Literal["efficacy", "safety", "utility"]
Withheld = Literal[
    "before_first_look", "too_few_results", "no_variation", "too_early", "past_planned_size"
]


class Estimate(Reply):
    n: int = Field(description="Those with a result who could have received each arm involved.")
    estimate: float | None
    lower: float | None
    upper: float | None
    withheld: Withheld | None = Field(description="Why there is no interval.")
    chance: float | None = Field(
        None, description="Of showing efficacy at the trial's end. Only with method `horizon`."
    )


class Interval(Estimate):
    arm: str


class AgainstComparator(Interval):
    """A dose minus a comparator. It is descriptive, and in no flag."""

    comparator: str


class ShapeStatistic(Reply):
    shape: str
    z: float | None


class ShapesTest(Reply):
    """Whether there is any dose response: MCP-Mod's multiple contrast test, valid at every look."""

    statistics: list[ShapeStatistic]
    p_value: float | None = Field(description="One-sided, and adjusted for taking the best shape.")
    needed: float | None = Field(description="The p-value that this look needs.")
    shown: bool
    chance: float | None = Field(description="Of being shown at the trial's end.")
    withheld: Withheld | None = Field(description="Why there is no test.")


class Observed(Reply):
    """An arm's results as they were recorded: not adjusted, weighted or winsorized."""

    arm: str
    n: int
    mean: float | None
    sd: float | None
    median: float | None
    min: float | None
    max: float | None
    events: int | None = Field(description="A binary endpoint's 1s, or results past `alert`.")
    imputed: int = Field(description="How many of the n are missing, and count as `missing_as`.")


class ObservedVisit(Observed):
    """An arm's results at one visit, and how those who then left had been doing."""

    visit: str
    day: int
    left: int = Field(description="Those for whom this result is the last: the final is missing.")
    left_mean: float | None = Field(description="Their mean at this visit.")
    stayed_mean: float | None = Field(description="The mean here of those with a later result.")


class MeasureLook(Reply):
    """In the endpoint's own units and sign. Utility is on the score scale."""

    name: str | None = None
    type: EndpointType = "continuous"
    unit: str | None
    better: Literal["higher", "lower"]
    margin: float | None
    target: float | None = Field(None, description="The benefit that a dose should give.")
    alert: float | None = None
    missing_as: float | None = None
    winsorized: bool = Field(description="If so, this is about values clamped to the range.")
    analysed: int = Field(description="Those with a final result.")
    information: float | None = Field(
        None, description="How far the trial is toward its end, from 0 to 1. Only with `horizon`."
    )
    observed: list[Observed] = []
    by_visit: list[ObservedVisit] = Field([], description="By visit, and then by arm.")
    contrasts: list[Interval] = Field(description="Each other arm minus the control.")
    against_comparators: list[AgainstComparator] = Field([], description="Only with `horizon`.")
    means: list[Interval]
    trend: Estimate | None = Field(
        None, description="Higher doses minus lower. For efficacy, with `horizon` and `doses`."
    )
    shapes: ShapesTest | None = Field(
        None, description="For efficacy in edition 2, with `horizon` and `doses`."
    )


class Signal(Reply):
    """The test of whether one kind of event gathers in one group of arms."""

    event: str = Field(description="`safety` for the safety endpoint, or an adverse event's name.")
    arms: list[str]
    events: int = Field(description="Participants in these arms who have had the event.")
    n: int = Field(description="Those in these arms: with a result, for `safety`; otherwise all.")
    other_events: int
    other_n: int
    evidence: float
    threshold: float = Field(description="The evidence that raises the signal.")
    raised: bool


class Counts(Reply):
    analysed: int
    pending: int
    missing: int


class SafetyEvents(Reply):
    events: int = Field(description="Participants with the safety endpoint's event at any visit.")
    n: int = Field(description="Those with a safety result at any visit.")


class ArmCounts(Counts):
    """`analysed`, `pending` and `missing` are for efficacy. With `excluded` they sum to all."""

    arm: str
    open: bool
    unopened: bool = Field(False, description="It started closed, and may yet be opened.")
    comparator: bool = Field(False, description="If so, it is in no flag, signal or curve.")
    randomized: int
    excluded: int
    safety: Counts | None
    safety_events: SafetyEvents | None = None
    adverse_events: dict[str, int] = Field({}, description="Participants who have had each kind.")


class Stop(Reply):
    """Flags advise; people stop trials."""

    efficacy: bool = Field(
        description="Some open dose beats the control by more than the margin; or, with "
        "`primary: shapes` or `trend`, that test is passed."
    )
    futility: bool = Field(description="Efficacy is ruled out or, with `horizon`, unlikely.")
    winner: str | None = Field(description="With `efficacy`, the dose with the best estimate.")
    harm: list[str] = Field(description="Open doses less safe by more than the safety margin.")
    signal: list[str] = Field([], description="Doses, open or closed, with a safety signal.")
    recommended: str | None = Field(
        None, description="The best utility among open doses that work and are not ruled out."
    )

    @property
    def raised(self) -> bool:
        """Whether any flag or signal calls for the committee."""
        return bool(self.efficacy or self.futility or self.harm or self.signal)


class LookWarning(Reply):
    code: str
    endpoint: EndpointName | None
    message: str


class Stamp(TrialReply):
    """Which data a reply is about."""

    name: str
    trial: str | None = Field(None, description="Null in `rits analyze`, as is what needs a log.")
    status: Status | None = None
    as_of: int | None = Field(None, description="Pass it back to get this look again.")
    as_of_time: str | None = None
    head: str | None = Field(None, description="The receipt of event `as_of`.")
    design_hash: str
    method: MonitoringMethod

    @property
    def traits(self) -> MethodTraits:
        return METHOD_TRAITS[self.method]


class Look(Stamp):
    edition: int = 1
    primary: PrimaryTest = Field(
        "doses", description="What the efficacy and futility flags follow."
    )
    alpha: float
    first_look: int
    planned_size: int
    enrolled: int
    in_follow_up: int = Field(0, description="Those who await a final result; 0 once closed.")
    final: bool = Field(False, description="It is closed, or full with no result pending.")
    efficacy: MeasureLook
    safety: MeasureLook | None
    utility: MeasureLook | None
    arms: list[ArmCounts]
    signals: list[Signal] = Field([], description="Each group for each kind, raised or not.")
    stop: Stop
    indistinguishable: list[str] = Field(
        [],
        description="Other open doses, not ruled out for safety, whose utility is within two "
        "standard errors of the recommended dose's.",
    )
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
