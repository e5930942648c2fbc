"""The keys of a scenario file, each checked by itself."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from rits.design import Design, EndpointName
from rits.design.dates import DateOrder
from rits.design.fields import Label, OneOrMany, Real, Section, Whole, opt_in
from rits.design.values import DecimalMark
from rits.exchange.reading import Hidden, Where
from rits.simulation.scenario.distributions import Distribution
from rits.simulation.scenario.truth import Truth
from rits.stats.analysed import has_events

Share = Annotated[Real, Field(ge=0, lt=1)]
Count = Annotated[Whole, Field(ge=1)]
Weeks = Annotated[Real, Field(ge=0, le=1e4)]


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
    efficacy_weeks: Weeks | None = Field(
        None, description="From randomization to the efficacy result, if that has no visits."
    )
    safety_weeks: Weeks | None = Field(None, description="Likewise. Default: as for efficacy.")
    look_every_weeks: Annotated[Real, Field(ge=0.1, le=1e4)] | None = Field(
        None, description="In place of `look_every`."
    )

    def follow_up(self, design: Design, name: EndpointName) -> list[float]:
        """The weeks from randomization to each of the endpoint's results."""
        if days := design.days(name):
            return [day / 7 for day in days]
        if name == "efficacy":
            return [self.efficacy_weeks or 0.0]
        if self.safety_weeks is None:
            return self.follow_up(design, "efficacy")[-1:]
        return [self.safety_weeks]


class Leaving(Section):
    """Dropout that depends on how a participant is doing."""

    per_visit: Annotated[Real, Field(gt=0, lt=1)] = Field(
        description="The chance of leaving after a result that equals the control's mean."
    )
    slope: Annotated[Real, Field(ge=-100, le=100)] = Field(
        0.0, description="The log odds of leaving fall by this for each noise sd better than that."
    )


def _form_of_dropout(value: Any) -> str:
    if isinstance(value, dict):
        return "<leaving>" if value.keys() & Leaving.model_fields else "<many>"
    return "<leaving>" if isinstance(value, Leaving) else "<one>"


class ScenarioKeys(Section):
    name: Label = Field(description="Default: the name of the design.")
    design: Design = Field(description="A design, or the path of one.")
    truth: Truth | None = Field(None, description="What participants really show on each arm.")
    past: Past | None = Field(
        None, description="A finished trial to resample, in place of `truth`."
    )
    delay: OneOrMany[Count, Distribution] = Field(
        10, description="Participant i + delay is the first to benefit from i's results."
    )
    calendar: Calendar | None = Field(None, description="Time in weeks, in place of `delay`.")
    dropout: Annotated[
        Annotated[Share, Tag("<one>")]
        | Annotated[dict[Label, Share], Tag("<many>")]
        | Annotated[Leaving, Tag("<leaving>")],
        Discriminator(_form_of_dropout),
    ] = Field(
        0.0,
        description="The share with no final result, for all arms or for each; or the chance "
        "of leaving after each visit.",
    )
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

    def follow_up(self, name: EndpointName) -> list[float]:
        """When each of the endpoint's results is due: in weeks, or as a share of the delay."""
        if self.calendar:
            return self.calendar.follow_up(self.design, name)
        days = self.design.days(name) or [1]
        return [day / days[-1] for day in days]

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
