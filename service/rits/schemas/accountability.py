"""Replies that account for kits: what is recalled, and what became of each."""

from pydantic import Field

from rits.schemas.base import Reply, TrialReply, by_role
from rits.schemas.terms import KitState

_UNBLINDED = "Not shown to blinded roles."


class RecalledKit(Reply):
    kit: str
    at_home: bool = Field(description="Whether it is still to be taken back.")
    participant_id: str | None = by_role("Not shown to the supply role.")
    lot_recalled: bool | None = by_role(f"Whether it is suspect itself. {_UNBLINDED}")


class SiteRecall(Reply):
    site: str
    to_pull: list[str] = Field(description="Unused kits to send back or destroy.")
    with_participants: list[RecalledKit]


class Recalls(TrialReply):
    sites: list[SiteRecall] = Field(description="Those that have a kit to pull or to take back.")


class Step(Reply):
    step: str = Field(description="Such as `shipped`, `received`, `dispensed` or `destroyed`.")
    at: str | None = Field(description="Null for a blinded role, if a packing list put it there.")
    site: str | None
    by: str | None = by_role("Who recorded it.")
    reason: str | None = by_role("For the role that gave it, a statistician and an auditor.")
    event: int | None = by_role(_UNBLINDED)


class KitAccount(Reply):
    kit: str
    site: str | None
    state: KitState
    participant_id: str | None = by_role("Not shown to the supply role.")
    visit: str | None = by_role("Likewise.")
    arm: str | None = by_role(_UNBLINDED)
    lot: str | None = by_role(_UNBLINDED)
    expires: str | None = by_role(_UNBLINDED)
    quarantined: bool | None = by_role(_UNBLINDED)
    history: list[Step]


class Totals(Reply):
    site: str | None = Field(description="Null for the whole trial.")
    supplied: int = Field(description="Kits that were loaded or sent there, counted from the log.")
    states: dict[KitState, int] = Field(description="Where they are now, counted from the stock.")
    balanced: bool = Field(description="Whether the states add up to what was supplied.")


class Accountability(TrialReply):
    totals: list[Totals]
    kits: list[KitAccount]
