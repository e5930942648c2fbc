"""Kits: receiving and reporting them at a site, and the supply role's stock and shipments."""

from typing import Annotated, Literal

from fastapi import Request, Response
from pydantic import BeforeValidator

from rits.api import browser
from rits.api.access import HandlingKits, Supply
from rits.api.routes.page.screen import Screen, first_reply
from rits.design.fields import Label, validate
from rits.schemas import kits as schemas
from rits.schemas.requests import MayBeBlank
from rits.trial.commands import shipments
from rits.trial.commands.kit_marks import mark_kits
from rits.trial.queries import kits as queries

router = browser.page_router()


def _listed(text: str) -> list[str] | None:
    return [number for number in text.split(",") if number.strip()] or None


class Report(schemas.ReportKits):
    mark: Literal["damaged", "lost"]
    kits: Annotated[schemas.KitNumbers, BeforeValidator(_listed)]


class Quarantine(schemas.ChooseKits):
    mark: Literal["quarantined", "released"]
    kits: Annotated[schemas.KitNumbers | None, BeforeValidator(_listed)] = None
    lot: Annotated[Label | None, MayBeBlank] = None


def _marked(done: schemas.Marked) -> str:
    if not done.kits:
        return f"Nothing changed: no kit was left to be marked {done.mark}."
    which = ", ".join(done.kits) if len(done.kits) <= 10 else f"{len(done.kits)} kits"
    return f"Marked {done.mark}: {which}."


def _shelf(screen: Screen, notice: str = "") -> Response:
    arriving = [each for each in queries.list_shipments(*screen.call).items if each.in_transit]
    sites = queries.stock(*screen.call).sites
    return screen.show("screens/kits.html", sites=sites, arriving=arriving, notice=notice)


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
    return _shelf(screen, _marked(done))


def _stock(screen: Screen, notice: str = "") -> Response:
    stock, days = queries.stock(*screen.call), queries.EXPIRING_DAYS
    return screen.show("screens/supply.html", stock=stock, days=days, notice=notice)


@router.get("/page/supply")
def supply_stock(request: Request, call: Supply) -> Response:
    return _stock(Screen(request, call))


@router.post("/page/supply/ship")
def ship_kits(request: Request, call: Supply) -> Response:
    screen = Screen(request, call).if_refused(_stock)
    body = validate(schemas.Ship, screen.fields("counts"))
    sent = first_reply(
        schemas.ShipmentReply, lambda: shipments.ship(*call, body.site, None, body.counts)
    )
    return screen.show("screens/shipped.html", sent=sent)


@router.post("/page/supply/quarantine")
def quarantine_kits(request: Request, call: Supply) -> Response:
    screen = Screen(request, call).if_refused(_stock)
    body = validate(Quarantine, screen.form)
    done = first_reply(
        schemas.Marked, lambda: mark_kits(*call, body.mark, body.reason, body.kits or (), body.lot)
    )
    return _stock(screen, _marked(done))
