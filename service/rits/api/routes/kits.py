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
from rits.trial.commands import kit_marks, kits, shipments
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
    return acknowledged(kits.generate_kits(*call, body.counts, body.expires, body.lot))


@router.get("/kits", response_model=schemas.KitList)
def list_kits(call: SeeingKitsArms, options: Annotated[KitOptions, Query()]) -> Response:
    """Each kit with its arm, but not whom it went to."""
    return reply(queries.list_kits(*call, options.site, options.status))


@router.get("/stock", response_model=schemas.StockReport)
def stock(call: InTheTrial, options: Annotated[StockOptions, Query()]) -> Response:
    """Stock at each site. Blinded roles get totals only."""
    return reply(queries.stock(*call, options.days))


@router.post("/kits/quarantine", **repeatable(schemas.Marked, _REFUSALS))
def quarantine(call: Supply, body: schemas.ChooseKits) -> Response:
    """Keep kits from being shipped or handed out, wherever they are."""
    return acknowledged(
        kit_marks.mark_kits(*call, "quarantined", body.reason, body.kits or (), body.lot)
    )


@router.post("/kits/release", **repeatable(schemas.Marked, _REFUSALS))
def release(call: Supply, body: schemas.ChooseKits) -> Response:
    """End a quarantine."""
    return acknowledged(
        kit_marks.mark_kits(*call, "released", body.reason, body.kits or (), body.lot)
    )


@router.post("/kits/damaged", **repeatable(schemas.Marked, _REFUSALS))
def report_damaged(call: HandlingKits, body: schemas.ReportKits) -> Response:
    """Take unused kits out of stock for good. A dispensed kit is replaced at `/dispense`."""
    return acknowledged(kit_marks.mark_kits(*call, "damaged", body.reason, body.kits))


@router.post("/kits/lost", **repeatable(schemas.Marked, _REFUSALS))
def report_lost(call: HandlingKits, body: schemas.ReportKits) -> Response:
    """Likewise, for kits that cannot be found or never arrived."""
    return acknowledged(kit_marks.mark_kits(*call, "lost", body.reason, body.kits))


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
