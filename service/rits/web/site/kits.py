"""Receiving kits at a site, and reporting them damaged or lost."""

from typing import Annotated, Literal

from fastapi import Response
from pydantic import BeforeValidator

from rits.design.fields import validate
from rits.schemas import kits as schemas
from rits.trial.commands import shipments
from rits.trial.commands.kit_marks import mark_kits
from rits.trial.domain.roles import HANDLE_KITS
from rits.trial.queries import kits as queries
from rits.web.access import for_roles, page_router
from rits.web.kit_forms import listed, marked
from rits.web.screen import Screen, first_reply

router = page_router()
HandlingKits = Annotated[Screen, for_roles(*HANDLE_KITS)]


class Report(schemas.ReportKits):
    mark: Literal["damaged", "lost"]
    kits: Annotated[schemas.KitNumbers, BeforeValidator(listed)]


@router.get("/page/kits")
def site_kits(screen: HandlingKits) -> Response:
    arriving = [each for each in queries.list_shipments(*screen.call).items if each.in_transit]
    sites = queries.stock(*screen.call).sites
    return screen.show("site/kits.html", sites=sites, arriving=arriving)


@router.post("/page/kits/receive")
def receive_shipment(screen: HandlingKits) -> Response:
    body = validate(schemas.Receive, screen.form)
    first_reply(schemas.ShipmentReply, lambda: shipments.receive(*screen.call, body.shipment))
    return screen.go_to("/page/kits", f"Shipment {body.shipment} is received.")


@router.post("/page/kits/report")
def report_kits(screen: HandlingKits) -> Response:
    body = validate(Report, screen.form)
    done = first_reply(
        schemas.Marked, lambda: mark_kits(*screen.call, body.mark, body.reason, body.kits)
    )
    return screen.go_to("/page/kits", marked(done))
