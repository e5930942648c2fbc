"""Stock and shipments."""

from fastapi import Response

from rits.design.fields import validate
from rits.schemas import kits as schemas
from rits.trial.commands import shipments
from rits.trial.queries import kits as queries
from rits.web.access import Supply, page_router
from rits.web.screen import first_reply

router = page_router()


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
