"""Replies for the auditor: the allocation log, the trail and the verdict."""

from operator import not_
from typing import Any

from pydantic import Field

from rits.design import Covariates, EndpointName
from rits.schemas.base import Mode, Reply, ReplyWarning, TrialReply
from rits.schemas.participants import VisitResult
from rits.schemas.terms import Disposition, Kind, Phase, ResultStatus


class LogItem(Reply):
    participant_id: str
    sequence: int
    site: str | None
    covariates: Covariates = Field(description="With any corrections.")
    covariates_as_randomized: Covariates
    arm: str
    propensities: dict[str, float]
    phase: Phase
    randomized_at: str
    efficacy: float | None
    safety: float | None
    results: dict[EndpointName, ResultStatus]
    observed_at: dict[EndpointName, str | None]
    disposition: Disposition
    excluded: bool
    receipt: str
    adverse_events: dict[str, str | None] = Field({}, description="Each with its onset, if known.")
    kit: str | None = Field(None, description="The one given at randomization.")
    visits: list[VisitResult] = Field([], description="Each visit of each endpoint that has them.")


class LogPage(TrialReply):
    as_of: int = Field(description="Pass it with `after` to page through one fixed state.")
    items: list[LogItem]
    next: int | None = Field(description="The `after` of the next page; null on the last.")


def describe_actor(name: str, user: str | None, person: str | None) -> str:
    """What rits knows comes last, so that no typed name can pass for a verified one."""
    if person:
        return f"{name} (verified, {person})"
    return f"{user} (typed), {name}" if user else name


class TrailActor(Reply):
    key: str | None = Field(
        description="The id of the key, or of a person's grant; null at the command line."
    )
    name: str
    role: str | None
    user: str | None = Field(description="The person whom the calling system named. Not verified.")
    person: str | None = Field(
        None,
        description="The account that signed in, if one did. `name` is theirs.",
        exclude_if=not_,
    )
    confirmed: bool = Field(
        False, description="Present if they proved who they are again, for this.", exclude_if=not_
    )

    @property
    def who(self) -> str:
        return describe_actor(self.name, self.user, self.person)


class TrailItem(Reply):
    number: int
    at: str
    kind: Kind
    actor: TrailActor
    reason: str | None
    data: dict[str, Any]
    hash: str

    @property
    def about(self) -> str:
        """The gist of `data`, for a table."""
        gist = (
            "action",
            "arm" * (self.kind == Kind.DECISION),
            "what",
            "route",
            "code",
            "id",
            "role",
            "event",
            "mark",
            "site" * (self.kind not in (Kind.RANDOMIZED, Kind.KEY_ISSUED, Kind.ROLE_GRANTED)),
            "visit",
        )
        return " ".join(
            str(self.data[key]) for key in (*gist, "participant_id") if key in self.data
        )


class TrailPage(TrialReply):
    items: list[TrailItem]
    next: int | None = Field(description="The `after` of the next page; null on the last.")


class Verification(Reply):
    ok: bool
    trial: str
    mode: Mode | None
    event: int | None = Field(description="The first bad event; null if a projection is at fault.")
    problem: str | None
    events: int = Field(description="How many events were found sound.")
    allocations: int = Field(description="How many propensity vectors and draws were recomputed.")
    receipts: int
    seed_checked: bool = Field(description="False for a bundle exported before the close.")
    head: str = Field(description="The last sound event. Keep it, as a receipt for next time.")
    warnings: list[ReplyWarning] = Field([], description="What is odd, but spoils no allocation.")

    def __str__(self) -> str:
        if not self.ok:
            return f"event {self.event}: {self.problem}" if self.event else str(self.problem)
        counts = f"{self.events} events, {self.allocations} allocations"
        return f"{counts} and {self.receipts} receipts" if self.receipts else counts
