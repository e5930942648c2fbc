"""Participants: the list, one participant with their kits, and dispensing."""

from typing import Annotated

from fastapi import Query, Response
from pydantic import BaseModel

from rits.design.fields import Identifier, Section, validate
from rits.design.values import normalize_label
from rits.errors import NotFound
from rits.schemas import requests
from rits.schemas.treatment import Dispense, DispenseReply
from rits.trial.commands.dispense import dispense
from rits.trial.domain import roles
from rits.trial.persistence.replies import Repeated
from rits.trial.queries import kits
from rits.trial.queries import participants as queries
from rits.web.access import for_roles, page_router
from rits.web.paging import Search, paged
from rits.web.screen import Screen

router = page_router()
Listing = Annotated[Screen, for_roles(*roles.LIST_PARTICIPANTS)]
LookingUp = Annotated[Screen, for_roles(*roles.LOOK_UP)]
Dispensing = Annotated[Screen, for_roles(*roles.ENROL)]
_EVERYONE = 10**9


class Sought(Section):
    participant_id: Annotated[Identifier | None, requests.MayBeBlank] = None


class Dispensed(BaseModel):
    given: DispenseReply
    is_new: bool


@router.get("/page/participants")
def participant_list(screen: Listing, options: Annotated[Search, Query()]) -> Response:
    wanted = normalize_label(options.search)
    found = [
        each
        for each in reversed(queries.roster(*screen.call, 0, _EVERYONE).items)
        if any(wanted in normalize_label(text or "") for text in (each.participant_id, each.kit))
    ]
    receives = screen.about.kits and screen.may("POST /page/kits/receive")
    shipments = kits.list_shipments(*screen.call).items if receives else []
    return screen.show(
        "site/participants.html",
        paged=paged(found, options.page),
        search=options.search,
        arriving=sum(each.in_transit for each in shipments),
    )


@router.get("/page/participant")
def one_participant(screen: LookingUp, options: Annotated[Sought, Query()]) -> Response:
    if options.participant_id is None:
        return screen.show("site/look_up.html")
    try:
        participant = queries.look_up(*screen.call, options.participant_id)
    except NotFound as error:
        return screen.refuse(error, back="/page/participant")
    return screen.show("site/participant.html", who=participant)


@router.post("/page/dispense")
def dispense_kit(screen: Dispensing) -> Response:
    body = validate(Dispense, screen.form)
    try:
        given, is_new = dispense(
            *screen.call, body.participant_id, body.visit, body.replaces, body.reason
        )
    except Repeated as repeated:
        given, is_new = repeated.read(DispenseReply), False
    return screen.carry(Dispensed(given=given, is_new=is_new), "/page/dispensed")


@router.get("/page/dispensed")
def confirmation(screen: Dispensing) -> Response:
    done = screen.kept(Dispensed, or_else="/page/participants")
    is_new = done.is_new and not screen.is_shown_again
    return screen.show("site/dispensed.html", given=done.given, is_new=is_new)
