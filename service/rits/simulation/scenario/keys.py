"""The keys of a scenario file, each checked by itself."""

from typing import Annotated

from pydantic import BeforeValidator, Discriminator, Field, Tag

from rits.design import Design, EndpointName
from rits.design.dates import DateOrder
from rits.design.fields import Label, Real, Section, Whole, opt_in
from rits.design.values import DecimalMark, spell
from rits.exchange.reading import Hidden, Where
from rits.simulation.scenario.distributions import Distribution, Noise
from rits.stats.analysed import has_events

Formula = Annotated[str, Field(max_length=2000), BeforeValidator(spell)]
Share = Annotated[Real, Field(ge=0, lt=1)]
Count = Annotated[Whole, Field(ge=1)]
Weeks = Annotated[Real, Field(ge=0, le=1e4)]
_ONE_OR_MANY = Discriminator(
    lambda value: "<many>" if isinstance(value, dict | Section) else "<one>"
)


class Response(Section):
    """In the endpoint's own units. For a binary endpoint the means are probabilities."""

    means: dict[Label, Formula] = Field(description="For each arm, a number or a formula.")
    noise: Noise = Field(Noise(), description="How results scatter about the mean.")
    drift: Real = Field(0.0, description="Added to every mean, evenly from first to last.")


class Truth(Section):
    covariates: dict[Label, Distribution] = Field(
        {}, max_length=100, description="For each, its distribution."
    )
    efficacy: Response = Field(description="The true efficacy.")
    safety: Response | None = Field(
        None, description="The true safety, if the design has that endpoint."
    )
    correlation: Annotated[Real, Field(ge=-1, le=1)] = Field(
        0.0, description="Between the two endpoints, for their noise."
    )
    adverse_events: dict[Label, dict[Label, Formula]] = opt_in(
        {}, "For each kind and arm, the chance that a participant has one."
    )


class Past(Section):
    """A finished trial to resample, with the columns that `rits analyze` reads."""

    file: str = Field(description="Relative to the scenario.")
    columns: dict[Label, Label] = Field({}, description="For a field, its heading in the table.")
    encoding: Label | None = Field(
        None, description="For a file that is not Unicode, such as cp1252."
    )
    sheet: Label | None = Field(None, description="In a workbook that has several.")
    decimal: DecimalMark | None = Field(None, description="Settles numbers such as 1,234.")
    where: Where = opt_in((), "Keep only the rows that match, as in {AVISIT: Week 24}.")
    dates: DateOrder | None = Field(None, description="Settles dates such as 03/04/2026.")
    hidden: Hidden | None = Field(None, description="For hidden rows and columns in a workbook.")


class Baseline(Section):
    looks: Annotated[Whole, Field(ge=1, le=100)] = Field(
        30, description="Evenly spaced, up to the planned size."
    )
    first: Count | None = Field(None, description="Default: burn_in.")


class Calendar(Section):
    """Participants arrive as a Poisson process, and results a fixed time after randomization."""

    per_week: Annotated[Real, Field(ge=1e-3, le=1e6)] = Field(description="At the full rate.")
    ramp_weeks: Weeks = Field(0.0, description="The rate rises evenly from zero for this long.")
    efficacy_weeks: Weeks = Field(description="From randomization to the efficacy result.")
    safety_weeks: Weeks | None = Field(None, description="Default: efficacy_weeks.")
    look_every_weeks: Annotated[Real, Field(ge=0.1, le=1e4)] | None = Field(
        None, description="In place of `look_every`."
    )

    def follow_up(self, endpoint: EndpointName) -> float:
        own = self.safety_weeks if endpoint == "safety" else None
        return self.efficacy_weeks if own is None else own


class ScenarioKeys(Section):
    name: Label = Field(description="Default: the name of the design.")
    design: Design = Field(description="A design, or the path of one.")
    truth: Truth | None = Field(None, description="What participants really show on each arm.")
    past: Past | None = Field(
        None, description="A finished trial to resample, in place of `truth`."
    )
    delay: Annotated[
        Annotated[Count, Tag("<one>")] | Annotated[Distribution, Tag("<many>")], _ONE_OR_MANY
    ] = Field(10, description="Participant i + delay is the first to benefit from i's results.")
    calendar: Calendar | None = Field(None, description="Time in weeks, in place of `delay`.")
    dropout: Annotated[
        Annotated[Share, Tag("<one>")] | Annotated[dict[Label, Share], Tag("<many>")], _ONE_OR_MANY
    ] = Field(0.0, description="The share who give no result: one number, or one for each arm.")
    look_every: Count = Field(1, description="Look after every so many efficacy results.")
    obrien_fleming: Baseline = Field(Baseline(), description="The looks of that baseline analysis.")
    sites: Annotated[Whole, Field(ge=1, le=10_000)] = opt_in(
        4, "How many equally busy sites there are, for blocks within `site`."
    )
    open_after: dict[Label, Count] = opt_in(
        {}, "For a dose that is closed at the start: how many are randomized before it opens."
    )
    close_after: dict[Label, Count] = opt_in({}, "How many are randomized before a dose closes.")
    close_on_harm: bool = opt_in(False, "Close a dose at the first look that flags it for harm.")
    no_effect: bool = opt_in(False, "Every dose acts as the control does, whatever the truth says.")

    @property
    def dropout_by_arm(self) -> list[float]:
        rates, arms = self.dropout, self.design.arms
        by_arm = [rates.get(arm, 0.0) if isinstance(rates, dict) else rates for arm in arms]
        return by_arm[:1] * len(arms) if self.no_effect else by_arm

    @property
    def look_every_weeks(self) -> float | None:
        return self.calendar.look_every_weeks if self.calendar else None

    @property
    def changes_arms(self) -> bool:
        """Whether some dose may be closed for part of the trial."""
        planned = self.close_after or self.design.allocation.closed_at_start
        return self.close_on_harm or bool(planned)

    @property
    def has_signals(self) -> bool:
        return has_events(self.design.safety) or bool(self.truth and self.truth.adverse_events)
