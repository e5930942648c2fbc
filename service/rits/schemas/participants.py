"""Replies about participants."""

from pydantic import Field

from rits.design import Covariates, EndpointName
from rits.schemas.base import Acknowledgement, Reply, TrialReply, by_role
from rits.schemas.terms import Disposition, Dosing, Phase, ResultStatus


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
    recalled: bool = Field(False, description="Whether the site must take it back.")
    receipt: str


class VisitResult(Reply):
    endpoint: EndpointName
    visit: str
    status: ResultStatus
    receipt: str | None = Field(description="Of its last event.")
    observed_at: str | None
    value: float | None = by_role("For those who may see results, once recorded.")


class ParticipantView(Randomization):
    disposition: Disposition
    dosing: Dosing | None = by_role("Whether they may be dosed now. Not shown to `manager`.")
    treatment: str | None = by_role("The arm to give now, if any: after a switch it is not `arm`.")
    unblinded_at: str | None = by_role("When they were first unblinded, if they have been.")
    former_ids: list[str] | None = by_role("If they have been renamed.")
    covariates: Covariates | None = by_role("With any corrections. Not shown to `pharmacist`.")
    covariates_as_randomized: Covariates | None = by_role("What the arm was drawn from.")
    results: dict[EndpointName, ResultStatus] | None = by_role("Whether each final result is in.")
    result_receipts: dict[EndpointName, str] | None = by_role("Of each result's last event.")
    visits: list[VisitResult] | None = by_role("Each visit of each endpoint that has visits.")
    adverse_events: dict[str, str | None] | None = by_role("Each that is reported, with its onset.")
    dispensings: list[Dispensing] | None = by_role("Every kit given. It is left out of lists.")
    efficacy: float | None = by_role("For those who may see results, once recorded.")
    safety: float | None = by_role("For those who may see results, once recorded.")
    excluded: bool | None = by_role("For `statistician` and `auditor`.")


class Recorded(Acknowledgement, Identified):
    results: dict[EndpointName, ResultStatus] = Field(description="For the endpoints sent.")
    visits: dict[EndpointName, str] | None = by_role("The visit of each, if it has visits.")
    receipt: str


class Corrected(Acknowledgement, Identified):
    receipt: str | None = Field(description="Null if it was already so, and nothing was logged.")


class OverdueResult(Reply):
    participant_id: str
    site: str | None
    disposition: Disposition
    endpoint: EndpointName
    visit: str | None = by_role("If the endpoint has visits.")
    due_at: str
    days_overdue: int


class Overdue(TrialReply):
    expected_delay_days: dict[EndpointName, float | None] = Field(
        description="From the design. An endpoint with neither this nor visits is never overdue."
    )
    items: list[OverdueResult]


class Roster(TrialReply):
    items: list[ParticipantView]
    next: int | None = Field(description="The `after` of the next page; null on the last.")
