"""Kits at a site: receiving them, pulling them, and recording what became of them."""

from typing import Annotated

from fastapi import Query, Response
from pydantic import BeforeValidator

from rits.design.fields import Identifier, validate
from rits.schemas import kits as schemas
from rits.schemas.terms import SiteKitMark
from rits.trial.commands import shipments
from rits.trial.commands.kit_marks import mark_kits
from rits.trial.domain.roles import HANDLE_KITS, LOOK_UP
from rits.trial.queries import kits as queries
from rits.web.access import for_roles, page_router
from rits.web.kit_forms import listed, marked
from rits.web.page import address
from rits.web.screen import Screen, first_reply
from rits.web.site.participants import Subject, show_form

router = page_router()
HandlingKits = Annotated[Screen, for_roles(*HANDLE_KITS)]
TakingBack = Annotated[Screen, for_roles(*(role for role in HANDLE_KITS if role in LOOK_UP))]


class Report(schemas.ReturnKits):
    mark: SiteKitMark
    kits: Annotated[schemas.KitNumbers, BeforeValidator(listed)]
    participant_id: Identifier | None = None  # whose page to go back to


@router.get("/page/kits")
def site_kits(screen: HandlingKits) -> Response:
    sites, arriving = queries.shelves_and_arrivals(*screen.call)
    return screen.show("site/kits.html", sites=sites, arriving=arriving)


@router.post("/page/kits/receive")
def receive_shipment(screen: HandlingKits) -> Response:
    body = validate(schemas.Receive, screen.form)
    first_reply(schemas.ShipmentReply, lambda: shipments.receive(*screen.call, body.shipment))
    return screen.go_to("/page/kits", f"Shipment {body.shipment} is received.")


@router.get("/page/return")
def return_form(screen: TakingBack, subject: Annotated[Subject, Query()]) -> Response:
    return show_form(screen, "site/return.html", subject)


@router.post("/page/kits/report")
def report_kits(screen: HandlingKits) -> Response:
    body = validate(Report, screen.form)
    done = first_reply(
        schemas.Marked, lambda: mark_kits(*screen.call, body.mark, body.reason, body.kits)
    )
    whom = body.participant_id
    target = address("/page/participant", participant_id=whom) if whom else "/page/kits"
    return screen.go_to(target, marked(done), done.warnings)
