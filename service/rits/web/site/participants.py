"""Participants: the list, one participant with their kits, dispensing, and unblinding."""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response

from rits.api.access import Dispenser, Investigator, Listing, LookingUp
from rits.design.fields import Identifier, Section, validate
from rits.design.values import normalize_label
from rits.schemas import requests
from rits.schemas.kits import Dispense, DispenseReply
from rits.schemas.participants import Unblinded
from rits.schemas.terms import Role
from rits.trial.commands.dispense import dispense
from rits.trial.commands.unblinding import unblind
from rits.trial.domain.roles import ENROL
from rits.trial.persistence.replies import Repeated
from rits.trial.queries import kits
from rits.trial.queries import participants as queries
from rits.web import browser
from rits.web.paging import paged
from rits.web.screen import Screen, Search, first_reply

router = browser.page_router()
_EVERYONE = 10**9


class Sought(Section):
    participant_id: Annotated[Identifier | None, requests.MayBeBlank] = None


@router.get("/page/participants")
def participant_list(
    request: Request, call: Listing, options: Annotated[Search, Query()]
) -> Response:
    screen, wanted = Screen(request, call), normalize_label(options.search)
    found = [
        each
        for each in reversed(queries.roster(*call, 0, _EVERYONE).items)
        if any(wanted in normalize_label(text or "") for text in (each.participant_id, each.kit))
    ]
    receives = screen.about.kits and call.caller.role == Role.COORDINATOR
    shipments = kits.list_shipments(*call).items if receives else []
    return screen.show(
        "site/participants.html",
        paged=paged(found, options.page),
        search=options.search,
        arriving=sum(each.in_transit for each in shipments),
    )


def _participant(participant_id: str | None, screen: Screen) -> Response:
    if participant_id is None:
        return screen.show("site/look_up.html")
    participant = queries.look_up(*screen.call, participant_id)
    may_dispense = screen.about.kits and screen.about.role in ENROL
    return screen.show("site/participant.html", who=participant, may_dispense=may_dispense)


@router.get("/page/participant")
def one_participant(
    request: Request, call: LookingUp, options: Annotated[Sought, Query()]
) -> Response:
    screen = Screen(request, call).if_refused(partial(_participant, None))
    return _participant(options.participant_id, screen)


@router.post("/page/dispense")
def dispense_kit(request: Request, call: Dispenser) -> Response:
    screen = Screen(request, call)
    sought = validate(Sought, {"participant_id": screen.form.get("participant_id")})
    screen.if_refused(partial(_participant, sought.participant_id))
    body = validate(Dispense, screen.form)
    try:
        given, is_new = dispense(*call, body.participant_id, body.visit, body.replaces, body.reason)
    except Repeated as repeated:
        given, is_new = repeated.read(DispenseReply), False
    return screen.show("site/dispensed.html", given=given, is_new=is_new)


def _unblinding_form(screen: Screen) -> Response:
    return screen.show("site/unblind.html")


@router.get("/page/unblind")
def unblinding_form(request: Request, call: Investigator) -> Response:
    return _unblinding_form(Screen(request, call))


@router.post("/page/unblind")
def unblind_participant(request: Request, call: Investigator) -> Response:
    screen = Screen(request, call).if_refused(_unblinding_form)
    body = validate(requests.Unblind, screen.form)
    shown = first_reply(Unblinded, lambda: unblind(*call, body.participant_id, body.reason))
    return screen.show("site/unblinded.html", shown=shown, reason=body.reason)
