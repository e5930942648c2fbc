"""Requests and replies about sites."""

from typing import Annotated

from pydantic import Field

from rits.design.fields import Label, Reason, Section, Whole
from rits.schemas.base import Reply, TrialReply
from rits.schemas.requests import Explained, MayBeBlank, examples

Limit = Annotated[Annotated[Whole, Field(ge=1)] | None, MayBeBlank]


class AddSite(Section):
    model_config = examples({"site": "101", "name": "University hospital", "limit": 30})
    site: Label
    name: Annotated[Label | None, MayBeBlank] = None
    limit: Limit = Field(None, description="The most participants that it may enrol.")


class NameSite(Section):
    model_config = examples({"site": "101", "reason": "Monitoring visit"})
    site: Label
    reason: Reason


class UpdateSite(NameSite):
    """A field that is left out stays as it is, and null clears it."""

    model_config = examples({"site": "101", "limit": 40, "reason": "Enrols quickly"})
    name: Annotated[Label | None, MayBeBlank] = None
    limit: Limit = None


class Transfer(Explained):
    model_config = examples({"participant_id": "101-007", "site": "101", "reason": "Mistyped"})
    site: Label


class PlanTransfer(Explained):
    model_config = examples({"participant_id": "101-007", "site": "102", "reason": "Moving house"})
    site: Annotated[Label | None, MayBeBlank] = Field(description="Null calls the transfer off.")


class SiteView(Reply):
    site: str
    name: str | None
    limit: int | None
    paused: bool
    enrolled: int = Field(description="Those who are at this site now, after any transfers.")


class SiteReply(SiteView, TrialReply):
    receipt: str | None = Field(description="Null if it was already so, and nothing was logged.")


class Sites(TrialReply):
    enrolled: int = Field(description="Everyone within this key's reach.")
    planned_size: int
    items: list[SiteView]
    unregistered: dict[str, int] = Field(
        description="Enrolment at sites that are not in the register. No site is the empty name."
    )
