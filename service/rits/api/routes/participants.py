"""What site staff and data managers read."""

from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import Field

from rits.api.access import InTheTrial, Investigator, Listing, LookingUp, ManagingData
from rits.api.guard import guarded_router
from rits.api.problems import documented
from rits.api.responses import reply
from rits.design.fields import Identifier, Section, Time
from rits.errors import NotFound
from rits.schemas import requests
from rits.schemas.participants import Overdue, ParticipantView, Roster, Unblinded
from rits.schemas.trials import About
from rits.trial.commands import unblinding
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


@router.post("/unblind", response_model=Unblinded, responses=documented(NotFound))
def unblind(call: Investigator, body: requests.Unblind, request: Request) -> Response:
    """Reveal one participant's arm in an emergency. It is logged, with the reason."""
    shown = unblinding.unblind(*call, body.participant_id, body.reason)
    return reply(shown.model_copy(update={"warnings": request.state.receipt_warnings}))


@router.get("/overdue", response_model=Overdue)
def overdue(call: ManagingData, options: Annotated[OverdueOptions, Query()]) -> Response:
    """Results pending after their visit's window, or `expected_delay_days`. It names no arm."""
    return reply(queries.overdue(*call, options.at))
