"""Shipping kits from the depot, and receiving them at a site."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from rits.errors import Conflict, Invalid, NotFound
from rits.schemas.base import ReplyWarning
from rits.schemas.kits import ShipmentReply
from rits.store.database import Database
from rits.trial.commands.names import counts_by_arm, kits_numbered, site_named
from rits.trial.domain.batches import blind_choice
from rits.trial.domain.events import Event, Received, Shipped
from rits.trial.domain.kit import Kit
from rits.trial.domain.resupply import arms_given, planning_time, suggested_shipment
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.kits import require_kits, singles_out_an_arm
from rits.trial.domain.state import Site
from rits.trial.domain.stock import least_expiry
from rits.trial.persistence.kit_queries import depot_batches, depot_kits
from rits.trial.persistence.transaction import Transaction, open_command
from rits.trial.queries.kits import shipment_view

_TELLING = ReplyWarning(
    code="lot_reveals_arm",
    message="A lot or an expiry date in this shipment is mostly of one arm. If the labels show "
    "it, the site can tell which kits are alike. Have the arms packed together.",
)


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
        destination = site_named(transaction, site)
        if numbers is None:
            numbers = [kit.kit for kit in _from_depot(transaction, destination, counts)]
        kits = kits_numbered(transaction, numbers)
        if not kits:
            raise Invalid.at("kits" if counts is None else "counts", "expected at least one kit")
        # Sorted, because the order in which they were picked is by arm.
        data = Shipped(site=destination.site, kits=sorted({kit.kit for kit in kits}))
        sent = transaction.append(data)
        return _acknowledge(transaction, sent, list(_warnings(transaction, kits)))


def _from_depot(
    transaction: Transaction, site: Site, counts: Mapping[str, int] | None
) -> list[Kit]:
    transaction.load_expected(site.site)
    transaction.load_kits(site=site.site)
    suggested = suggested_shipment(transaction.state, transaction.stock, site, transaction.at)
    if counts is None and not suggested:
        why = "dosing is on hold" if transaction.state.dosing_held else "it has enough of every arm"
        raise Conflict.at("site", f"{why}; to ship anyway, give counts", site.site)
    wanted = counts_by_arm(transaction.design, counts or suggested)
    first = _expiring_first(transaction, wanted)
    if first and (transaction.design.edition > 1 or wanted == Counter(suggested)):
        return _keeping_the_blind(transaction, wanted) or first
    return first


def _expiring_first(transaction: Transaction, wanted: Counter[str]) -> list[Kit]:
    least, chosen = least_expiry(transaction.state, transaction.at), []
    for arm, count in wanted.items():
        usable = depot_kits(transaction.connection, transaction.trial, arm, count, least)
        if len(usable) < count:
            message = f"the depot has {len(usable)} usable kits of this arm"
            raise Conflict.at(f"counts.{arm}", message, count)
        chosen += usable
    return chosen


def _keeping_the_blind(transaction: Transaction, wanted: Counter[str]) -> list[Kit]:
    """From batches that will last, if there are any. It is empty if no choice keeps the blind."""
    depot = transaction.connection, transaction.trial
    for least in (_lasting_expiry(transaction), least_expiry(transaction.state, transaction.at)):
        if choice := blind_choice(wanted, depot_batches(*depot, least)):
            parts = [(batch, *each) for batch, part in choice.items() for each in part.items()]
            return [k for batch, arm, n in parts for k in depot_kits(*depot, arm, n, least, batch)]
    return []


def _lasting_expiry(transaction: Transaction) -> str:
    return least_expiry(transaction.state, transaction.at, planning_time(transaction.design))


def _warnings(transaction: Transaction, kits: Sequence[Kit]) -> Iterator[ReplyWarning]:
    if singles_out_an_arm(transaction.state, kits):
        yield _TELLING
    if stopped := sorted({kit.arm for kit in kits}.difference(arms_given(transaction.state))):
        message = (
            f"These arms are no longer given, so nobody gets their kits: {', '.join(stopped)}."
        )
        yield ReplyWarning(code="no_longer_given", message=message)
    least = _lasting_expiry(transaction)
    if count := sum(kit.expires < least for kit in kits):
        message = f"{count} of these kits expire before {least}, so the site will soon need more."
        yield ReplyWarning(code="near_expiry", message=message)


def receive(database: Database, caller: Caller, shipment: int) -> ShipmentReply:
    """Its kits can be handed out from now on, so report any that are damaged or lost first."""
    with open_command(database, caller) as transaction:
        sent = transaction.event(shipment)
        if not (sent and isinstance(sent.data, Shipped) and caller.reaches(sent.data.site)):
            raise NotFound.at("shipment", "no such shipment is within this key's reach", shipment)
        transaction.load_kits_numbered(sent.data.kits)
        if transaction.stock.in_transit(shipment):
            transaction.append(Received(shipment=shipment, site=sent.data.site))
        return _acknowledge(transaction, sent, [])


def _acknowledge(
    transaction: Transaction, sent: Event, warnings: list[ReplyWarning]
) -> ShipmentReply:
    view, mode = shipment_view(sent, transaction.stock), transaction.design.mode
    reply = ShipmentReply(mode=mode, receipt=transaction.receipt, warnings=warnings, **dict(view))
    return transaction.answer(reply)
