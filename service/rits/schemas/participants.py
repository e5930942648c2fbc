"""Replies about participants."""

from pydantic import Field

from rits.design import Covariates, EndpointName
from rits.schemas.base import Reply, TrialReply, by_role
from rits.schemas.terms import Disposition, Phase, ResultStatus


class Identified(TrialReply):
    participant_id: str
    sequence: int = Field(description="The randomization number: 1, 2, … in commit order.")


class Allocation(Identified):
    site: str | None
    arm: str | None = by_role("Not shown to `edc`.")
    propensity: float | None = by_role("The probability with which this arm was drawn.")
    propensities: dict[str, float] | None = by_role("Every arm's probability.")
    phase: Phase
    randomized_at: str
    receipt: str = Field(description="Keep it: it proves later what the log held now.")


class ParticipantView(Allocation):
    disposition: Disposition
    covariates: Covariates | None = by_role("With any corrections. Not shown to `pharmacist`.")
    covariates_as_randomized: Covariates | None = by_role("What the arm was drawn from.")
    results: dict[EndpointName, ResultStatus] | None = by_role("Whether each result is in.")
    efficacy: float | None = by_role("For `statistician` and `auditor`, once recorded.")
    safety: float | None = by_role("For `statistician` and `auditor`, once recorded.")
    excluded: bool | None = by_role("For `statistician` and `auditor`.")


class Recorded(Identified):
    results: dict[EndpointName, ResultStatus] = Field(description="For the endpoints sent.")
    receipt: str


class Corrected(Identified):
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
