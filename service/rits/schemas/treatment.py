"""Requests and replies about what a participant is given."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from rits.design.fields import Identifier, Label, Reason, Section
from rits.schemas.base import Acknowledgement, Reply, TrialReply
from rits.schemas.participants import Dispensing, Identified
from rits.schemas.requests import Explained, MayBeBlank, examples

Timing = Literal["overdue", "due", "soon", "later"]


class Dispense(Section):
    model_config = examples(
        {"participant_id": "101-007", "visit": "week 4"},
        {"participant_id": "101-007", "visit": "week 4", "replaces": "482913", "reason": "Lost"},
    )
    participant_id: Identifier
    visit: Annotated[Label | None, MayBeBlank] = Field(
        None, description="Required, unless it is that of the kit which this one replaces."
    )
    replaces: Annotated[Identifier | None, MayBeBlank] = None
    reason: Annotated[Reason | None, MayBeBlank] = Field(
        None, description="Needed for a replacement, and for an unscheduled kit."
    )


class DispenseReply(Dispensing, Identified, Acknowledgement):
    pass


class CorrectDispensing(Explained):
    model_config = examples(
        {"participant_id": "101-007", "visit": "week 4", "kit": "482931", "reason": "Wrong box"}
    )
    visit: Label = Field(description="The first kit's is `randomization`.")
    kit: Identifier = Field(description="The one that was really handed over.")
    in_place_of: Identifier | None = Field(
        None, description="The kit that was recorded, if the visit has had a replacement."
    )


class EndTreatment(Explained):
    model_config = examples({"participant_id": "101-007", "reason": "Rash; stays in follow-up"})
    ended: bool = Field(True, description="False takes back an end that was recorded by mistake.")


class Rename(Explained):
    model_config = examples({"participant_id": "102-001", "new_id": "101-001", "reason": "Typo"})
    new_id: Identifier


class Unblind(Section):
    model_config = examples(
        {"participant_id": "101-007", "reason": "Suspected overdose"},
        {"kit": "482913", "reason": "Swallowed by a child"},
    )
    participant_id: Annotated[Identifier | None, MayBeBlank] = None
    kit: Annotated[Identifier | None, MayBeBlank] = Field(None, description="Instead of the id.")
    reason: Reason


class ReceivedKit(Reply):
    kit: str
    visit: str
    arm: str
    dispensed_at: str


class Unblinded(Acknowledgement):
    participant_id: str | None = Field(description="Null for a kit that is recorded for nobody.")
    sequence: int | None
    arm: str = Field(description="As randomized; or the kit's, if it is recorded for nobody.")
    treatment: str | None = Field(None, description="What they are now to be given, if anything.")
    received: list[ReceivedKit] = Field([], description="Each kit that they really had, in order.")
    receipt: str


class VisitDue(Reply):
    participant_id: str
    visit: str
    opens: date
    due: date
    closes: date
    timing: Timing = Field(description="`soon` is within a week. Later visits are not listed.")
    needs_kit: bool
    needs_results: bool = Field(description="Only with `site_entry`; otherwise see `/overdue`.")


class DueList(TrialReply):
    visits: list[VisitDue] = Field(description="Those whose window closes first come first.")
    exchanges: dict[str, str] = Field(description="By participant, the recalled kit to replace.")
