"""Replies about participants."""

from pydantic import Field

from rits.design import Covariates, EndpointName
from rits.schemas.base import Acknowledgement, Reply, TrialReply, by_role
from rits.schemas.terms import Disposition, Phase, ResultStatus


class Identified(TrialReply):
    participant_id: str
    sequence: int = Field(description="The randomization number: 1, 2, … in commit order.")


class Randomization(Identified):
    site: str | None
    arm: str | None = by_role("Not shown to blinded roles.")
    kit: str | None = by_role("In a trial with kits, the one to hand over at randomization.")
    propensity: float | None = by_role("The probability with which this arm was drawn.")
    propensities: dict[str, float] | None = by_role("Every arm's probability.")
    phase: Phase
    randomized_at: str
    receipt: str = Field(description="Keep it: it proves later what the log held now.")


class Allocation(Acknowledgement, Randomization):
    pass


class Dispensing(Reply):
    kit: str
    visit: str
    dispensed_at: str
    replaces: str | None
    replaced: bool = Field(description="Whether another kit has since been given in its place.")
    receipt: str


class ParticipantView(Randomization):
    disposition: Disposition
    covariates: Covariates | None = by_role("With any corrections. Not shown to `pharmacist`.")
    covariates_as_randomized: Covariates | None = by_role("What the arm was drawn from.")
    results: dict[EndpointName, ResultStatus] | None = by_role("Whether each result is in.")
    result_receipts: dict[EndpointName, str] | None = by_role("Of each result's last event.")
    adverse_events: dict[str, str | None] | None = by_role("Each that is reported, with its onset.")
    dispensings: list[Dispensing] | None = by_role("Every kit given. It is left out of lists.")
    efficacy: float | None = by_role("For `statistician` and `auditor`, once recorded.")
    safety: float | None = by_role("For `statistician` and `auditor`, once recorded.")
    excluded: bool | None = by_role("For `statistician` and `auditor`.")


class Recorded(Acknowledgement, Identified):
    results: dict[EndpointName, ResultStatus] = Field(description="For the endpoints sent.")
    receipt: str


class Corrected(Acknowledgement, Identified):
    receipt: str | None = Field(description="Null if it was already so, and nothing was logged.")


class Unblinded(Identified):
    arm: str
    receipt: str


class OverdueResult(Reply):
    participant_id: str
    site: str | None
    disposition: Disposition
    endpoint: EndpointName
    due_at: str
    days_overdue: int


class Overdue(TrialReply):
    expected_delay_days: dict[EndpointName, float | None] = Field(
        description="From the design. An endpoint with none is never overdue."
    )
    items: list[OverdueResult]


class Roster(TrialReply):
    items: list[ParticipantView]
    next: int | None = Field(description="The `after` of the next page; null on the last.")
