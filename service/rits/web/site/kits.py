"""Receiving kits at a site, and reporting them damaged or lost."""

from typing import Annotated, Literal

from fastapi import Request, Response
from pydantic import BeforeValidator

from rits.api.access import HandlingKits
from rits.design.fields import validate
from rits.schemas import kits as schemas
from rits.trial.commands import shipments
from rits.trial.commands.kit_marks import mark_kits
from rits.trial.queries import kits as queries
from rits.web import browser
from rits.web.kit_forms import listed, marked
from rits.web.screen import Screen, first_reply

router = browser.page_router()


class Report(schemas.ReportKits):
    mark: Literal["damaged", "lost"]
    kits: Annotated[schemas.KitNumbers, BeforeValidator(listed)]


def _shelf(screen: Screen, notice: str = "") -> Response:
    arriving = [each for each in queries.list_shipments(*screen.call).items if each.in_transit]
    sites = queries.stock(*screen.call).sites
    return screen.show("site/kits.html", sites=sites, arriving=arriving, notice=notice)


@router.get("/page/kits")
def site_kits(request: Request, call: HandlingKits) -> Response:
    return _shelf(Screen(request, call))


@router.post("/page/kits/receive")
def receive_shipment(request: Request, call: HandlingKits) -> Response:
    screen = Screen(request, call).if_refused(_shelf)
    body = validate(schemas.Receive, screen.form)
    first_reply(schemas.ShipmentReply, lambda: shipments.receive(*call, body.shipment))
    return _shelf(screen, f"Shipment {body.shipment} is received.")


@router.post("/page/kits/report")
def report_kits(request: Request, call: HandlingKits) -> Response:
    screen = Screen(request, call).if_refused(_shelf)
    body = validate(Report, screen.form)
    done = first_reply(schemas.Marked, lambda: mark_kits(*call, body.mark, body.reason, body.kits))
    return _shelf(screen, marked(done))
