"""Stock, shipments and quarantine."""

from typing import Annotated, Literal

from fastapi import Request, Response
from pydantic import BeforeValidator

from rits.api.access import Supply
from rits.design.fields import Label, validate
from rits.schemas import kits as schemas
from rits.schemas.requests import MayBeBlank
from rits.trial.commands import shipments
from rits.trial.commands.kit_marks import mark_kits
from rits.trial.queries import kits as queries
from rits.web import browser
from rits.web.kit_forms import listed, marked
from rits.web.screen import Screen, first_reply

router = browser.page_router()


class Quarantine(schemas.ChooseKits):
    mark: Literal["quarantined", "released"]
    kits: Annotated[schemas.KitNumbers | None, BeforeValidator(listed)] = None
    lot: Annotated[Label | None, MayBeBlank] = None


def _stock(screen: Screen, notice: str = "") -> Response:
    stock, days = queries.stock(*screen.call), queries.EXPIRING_DAYS
    return screen.show("supply/stock.html", stock=stock, days=days, notice=notice)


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
    return screen.show("supply/shipped.html", sent=sent)


@router.post("/page/supply/quarantine")
def quarantine_kits(request: Request, call: Supply) -> Response:
    screen = Screen(request, call).if_refused(_stock)
    body = validate(Quarantine, screen.form)
    done = first_reply(
        schemas.Marked, lambda: mark_kits(*call, body.mark, body.reason, body.kits or (), body.lot)
    )
    return _stock(screen, marked(done))
