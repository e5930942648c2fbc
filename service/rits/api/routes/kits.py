"""Kits, from the packing list to the participant."""

from typing import Annotated

from fastapi import Query, Response
from pydantic import Field

from rits.api.access import HandlingKits, InTheTrial, SeeingKitsArms, Supply
from rits.api.guard import guarded_router
from rits.api.problems import documented
from rits.api.responses import acknowledged, repeatable, reply
from rits.design.fields import Label, Section
from rits.errors import Conflict, NotFound
from rits.schemas import kits as schemas
from rits.schemas.terms import KitStatus
from rits.trial.commands import shipments
from rits.trial.commands.generate_kits import generate_kits as generate
from rits.trial.queries import kits as queries

router = guarded_router("Kits")
_REFUSALS = documented(NotFound, Conflict)


class KitOptions(Section):
    site: Label | None = None
    status: KitStatus | None = None


class StockOptions(Section):
    days: int = Field(queries.EXPIRING_DAYS, ge=0, le=3650, description="What `expiring` means.")


@router.post("/kits/generate", **repeatable(schemas.KitsGenerated, documented(Conflict)))
def generate_kits(call: Supply, body: schemas.GenerateKits) -> Response:
    """Make a packing list with random numbers, and load its kits at the depot."""
    return acknowledged(generate(*call, body.counts, body.expires, body.lot))


@router.get("/kits", response_model=schemas.KitList)
def list_kits(call: SeeingKitsArms, options: Annotated[KitOptions, Query()]) -> Response:
    """Each kit with its arm, but not whom it went to."""
    return reply(queries.list_kits(*call, options.site, options.status))


@router.get("/stock", response_model=schemas.StockReport)
def stock(call: InTheTrial, options: Annotated[StockOptions, Query()]) -> Response:
    """Stock at each site. Blinded roles get totals only."""
    return reply(queries.stock(*call, options.days))


@router.post("/shipments", **repeatable(schemas.ShipmentReply, _REFUSALS))
def ship(call: Supply, body: schemas.Ship) -> Response:
    """Send kits from the depot to a site. A shipment must hold every open arm."""
    return acknowledged(shipments.ship(*call, body.site, body.kits, body.counts))


@router.get("/shipments", response_model=schemas.Shipments)
def list_shipments(call: InTheTrial) -> Response:
    """Shipments within this key's reach, with their kits' numbers and nothing else of them."""
    return reply(queries.list_shipments(*call))


@router.post("/shipments/receive", **repeatable(schemas.ShipmentReply, _REFUSALS))
def receive(call: HandlingKits, body: schemas.Receive) -> Response:
    """Put a shipment on the shelf. Report any damaged or lost kit first."""
    return acknowledged(shipments.receive(*call, body.shipment))
