"""Stock, shipments and quarantine."""

from typing import Annotated, Literal

from fastapi import Response
from pydantic import BeforeValidator

from rits.design.fields import Label, validate
from rits.schemas import kits as schemas
from rits.schemas.requests import MayBeBlank
from rits.schemas.terms import Role
from rits.trial.commands import recalls, shipments
from rits.trial.queries import kits as queries
from rits.web.access import for_roles, page_router
from rits.web.kit_forms import listed, marked
from rits.web.screen import Screen, first_reply

router = page_router()
Supply = Annotated[Screen, for_roles(Role.SUPPLY)]


class Quarantine(schemas.ChooseKits):
    mark: Literal["quarantined", "released"]
    kits: Annotated[schemas.KitNumbers | None, BeforeValidator(listed)] = None
    lot: Annotated[Label | None, MayBeBlank] = None


@router.get("/page/supply")
def supply_stock(screen: Supply) -> Response:
    stock, days = queries.stock(*screen.call), queries.EXPIRING_DAYS
    return screen.show("supply/stock.html", stock=stock, days=days)


@router.post("/page/supply/ship")
def ship_kits(screen: Supply) -> Response:
    body = validate(schemas.Ship, screen.fields("counts"))
    sent = first_reply(
        schemas.ShipmentReply, lambda: shipments.ship(*screen.call, body.site, None, body.counts)
    )
    return screen.carry(sent, "/page/supply/shipped")


@router.get("/page/supply/shipped")
def packing_list(screen: Supply) -> Response:
    sent = screen.kept(schemas.ShipmentReply, or_else="/page/supply")
    return screen.show("supply/shipped.html", sent=sent)


@router.post("/page/supply/quarantine")
def quarantine_kits(screen: Supply) -> Response:
    body = validate(Quarantine, screen.form)
    command = recalls.quarantine if body.mark == "quarantined" else recalls.release
    done = first_reply(
        schemas.Marked, lambda: command(*screen.call, body.reason, body.kits or (), body.lot)
    )
    return screen.go_to("/page/supply", marked(done))
