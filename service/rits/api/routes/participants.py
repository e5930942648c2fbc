"""What site staff and data managers read."""

from typing import Annotated

from fastapi import Query, Response
from pydantic import Field

from rits.api.access import InTheTrial, Listing, LookingUp, ManagingData, Renaming
from rits.api.guard import guarded_router
from rits.api.problems import documented
from rits.api.responses import acknowledged, repeatable, reply
from rits.design.fields import Identifier, Section, Time
from rits.errors import Conflict, NotFound
from rits.schemas import requests
from rits.schemas.participants import Corrected, Overdue, ParticipantView, Roster
from rits.schemas.treatment import Rename
from rits.schemas.trials import About
from rits.trial.commands import corrections
from rits.trial.queries import participants as queries
from rits.trial.queries.trials import about

router = guarded_router("Participants")


class RosterOptions(Section):
    after: requests.Count = Field(0, ge=0, description="A sequence number.")
    limit: requests.Page = requests.PAGE


class OverdueOptions(Section):
    at: Time | None = Field(None, description="List what is overdue by this time. Default: now.")


@router.get("/trial", response_model=About)
def trial(call: InTheTrial) -> Response:
    """This key's trial and role, and the covariates that `/randomize` needs."""
    return reply(about(*call))


@router.get("/participants", response_model=Roster)
def participants(call: Listing, options: Annotated[RosterOptions, Query()]) -> Response:
    """Everyone randomized, with no arm and no result, for reconciliation."""
    return reply(queries.roster(*call, options.after, options.limit))


@router.get(
    "/participants/{participant_id:path}",
    response_model=ParticipantView,
    responses=documented(NotFound),
)
def participant(call: LookingUp, participant_id: Identifier) -> Response:
    """One participant, as far as the role may see."""
    return reply(queries.look_up(*call, participant_id))


@router.post("/participants/rename", **repeatable(Corrected, documented(NotFound, Conflict)))
def rename(call: Renaming, body: Rename) -> Response:
    """Correct a participant's id. Their results and kits go with them, and the old id is free."""
    return acknowledged(corrections.rename(*call, **dict(body)))


@router.get("/overdue", response_model=Overdue)
def overdue(call: ManagingData, options: Annotated[OverdueOptions, Query()]) -> Response:
    """Results pending after their visit's window, or `expected_delay_days`. It names no arm."""
    return reply(queries.overdue(*call, options.at))
