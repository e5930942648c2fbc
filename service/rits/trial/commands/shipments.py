"""Shipping kits from the depot, and receiving them at a site."""

from collections.abc import Mapping, Sequence

from rits.errors import Conflict, Invalid, NotFound
from rits.schemas.kits import ShipmentReply
from rits.store.database import Database
from rits.trial.commands.decisions import arm_named
from rits.trial.commands.kit_marks import kit_numbered
from rits.trial.commands.sites import site_named
from rits.trial.domain.events import Event, Received, Shipped
from rits.trial.domain.resupply import suggested_shipment
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.kits import require_kits
from rits.trial.domain.stock import Kit
from rits.trial.persistence.transaction import Transaction, open_command
from rits.trial.queries.kits import shipment_view


def ship(
    database: Database,
    caller: Caller,
    site: str,
    numbers: Sequence[str] | None = None,
    counts: Mapping[str, int] | None = None,
) -> ShipmentReply:
    """These kits, or this many of each arm, or else the suggested shipment."""
    if numbers is not None and counts is not None:
        raise Invalid.at("counts", "expected either kits or counts, not both")
    with open_command(database, caller, site=site) as transaction:
        require_kits(transaction.state)
        destination = site_named(transaction, site).site
        if numbers is None:
            kits = _from_depot(transaction, counts or _suggested(transaction, destination))
        else:
            transaction.load_kits_numbered(numbers)
            kits = [kit_numbered(transaction, number) for number in numbers]
        if not kits:
            raise Invalid.at("kits" if counts is None else "counts", "expected at least one kit")
        # Sorted, because the order in which they were picked is by arm.
        event = transaction.append(Shipped(site=destination, kits=sorted({k.kit for k in kits})))
        return _acknowledge(transaction, event.number, event)


def _suggested(transaction: Transaction, site: str) -> Mapping[str, int]:
    transaction.load_everyone()
    transaction.load_kits(site=site)
    there = list(transaction.stock.kits.values())
    if counts := suggested_shipment(transaction.state, site, there, transaction.at):
        return counts
    raise Conflict.at("site", "it has enough of every arm; to ship anyway, give counts", site)


def _from_depot(transaction: Transaction, counts: Mapping[str, int]) -> list[Kit]:
    chosen = []
    for name, count in counts.items():
        arm = arm_named(transaction.design, name, "counts")
        if len(usable := transaction.load_from_depot(arm, count)) < count:
            message = f"the depot has {len(usable)} usable kits of this arm"
            raise Conflict.at(f"counts.{arm}", message, count)
        chosen += usable
    return chosen


def receive(database: Database, caller: Caller, shipment: int) -> ShipmentReply:
    """Its kits can be handed out from now on, so report any that are damaged or lost first."""
    with open_command(database, caller) as transaction:
        transaction.load_kits(shipment=shipment)
        site = next((kit.site for kit in transaction.stock.kits.values()), None)
        if site is None or not caller.reaches(site):
            raise NotFound.at("shipment", "no such shipment is within this key's reach", shipment)
        is_due = transaction.stock.in_transit(shipment)
        event = transaction.append(Received(shipment=shipment, site=site)) if is_due else None
        return _acknowledge(transaction, shipment, event)


def _acknowledge(transaction: Transaction, shipment: int, event: Event | None) -> ShipmentReply:
    view = shipment_view([k for k in transaction.stock.kits.values() if k.shipment == shipment])
    mode, receipt = transaction.design.mode, event.receipt if event else None
    return transaction.answer(ShipmentReply(mode=mode, receipt=receipt, **dict(view)))
