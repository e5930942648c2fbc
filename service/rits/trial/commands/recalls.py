"""Quarantining kits and releasing them. A quarantine recalls those that participants have had."""

from collections.abc import Iterator, Sequence

from rits.schemas.base import ReplyWarning
from rits.schemas.kits import Marked
from rits.schemas.terms import KitMark
from rits.store.database import Database
from rits.trial.commands.kit_marks import acknowledge_marks, put_mark
from rits.trial.commands.names import kits_chosen, site_named
from rits.trial.domain.kit import Kit
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.kits import require_kits
from rits.trial.domain.shelf import would_tell
from rits.trial.persistence.transaction import Transaction, open_command


def quarantine(
    database: Database,
    caller: Caller,
    reason: str,
    numbers: Sequence[str] = (),
    lot: str | None = None,
) -> Marked:
    with open_command(database, caller) as transaction:
        kits = kits_chosen(transaction, numbers, lot)
        # One that is named by its number is refused if it is damaged.
        unused = [k for k in kits if k.is_unused or (lot is None and k.status == "damaged")]
        changing = (kit for kit in unused if not (kit.quarantined and kit.is_unused))
        changed = put_mark(transaction, "quarantined", changing, reason)
        _mark_where_possible(transaction, "recalled", kits, reason)
        given = sorted({kit.kit for kit in kits if kit.participant_id})
        warnings = [*_recalled(given), *_cover(transaction, kits, reason, lot is not None)]
        return acknowledge_marks(transaction, "quarantined", changed, warnings, recalled=given)


def _recalled(given: Sequence[str]) -> Iterator[ReplyWarning]:
    if given:
        message = (
            f"Participants have been given {len(given)} of these kits. Their sites now see whose "
            "to take back, and GET /recalls lists them."
        )
        yield ReplyWarning(code="kits_recalled", message=message)


def _cover(
    transaction: Transaction, kits: Sequence[Kit], reason: str, is_lot: bool
) -> Iterator[ReplyWarning]:
    """Where these kits are alike, all the site's others are listed with them. Edition 1 does not
    take sound kits off a shelf unasked.
    """
    empties_shelf, uncovered = is_lot and transaction.design.edition > 1, []
    for site in sorted({kit.site for kit in kits if kit.site}):
        transaction.load_kits(site=site)
        transaction.load_kits(came_from=site)
        named, stock = [kit for kit in kits if kit.site == site], transaction.stock
        if not would_tell(named, stock.ever_at(site)):
            continue
        if is_lot or any(kit.participant_id for kit in named):
            # Returned ones too, since who is owed a new kit would show whose lot it was.
            given = [kit for kit in stock.at(site) if kit.participant_id]
            _mark_where_possible(transaction, "pulled", given, reason)
        unused = [kit for kit in named if kit.is_unused and not kit.pulled]
        if unused and (empties_shelf or would_tell(unused, stock.ever_at(site))):
            uncovered.append(site)
            if empties_shelf:
                _pull(transaction, site, reason)
    if uncovered:
        remedy = (
            "So all their unused kits are now out of use, and listed to pull. Ship to them at once."
            if empties_shelf
            else "So they have no list to pull until you pull the whole shelf: POST /kits/pull."
        )
        message = f"At these sites the kits are alike: {', '.join(uncovered)}. {remedy}"
        yield ReplyWarning(code="recall_reveals_arm", message=message)


def pull_shelf(database: Database, caller: Caller, site: str, reason: str) -> Marked:
    """Take all of a site's unused kits out of use until they are sent back, and list them."""
    with open_command(database, caller, site=site) as transaction:
        require_kits(transaction.state)
        site = site_named(transaction, site).site
        transaction.load_kits(site=site)
        return acknowledge_marks(transaction, "pulled", _pull(transaction, site, reason))


def _pull(transaction: Transaction, site: str, reason: str) -> list[str]:
    """A shipment on its way is left alone, unless it too holds a quarantined kit."""
    unused = [kit for kit in transaction.stock.at(site) if kit.is_unused]
    spoilt = {kit.shipment for kit in unused if kit.quarantined}
    kits = [kit for kit in unused if kit.status == "at_site" or kit.shipment in spoilt]
    return _mark_where_possible(transaction, "pulled", kits, reason)


def release(
    database: Database,
    caller: Caller,
    reason: str,
    numbers: Sequence[str] = (),
    lot: str | None = None,
) -> Marked:
    with open_command(database, caller) as transaction:
        kits = kits_chosen(transaction, numbers, lot)
        changed = _mark_where_possible(transaction, "released", kits, reason)
        _mark_where_possible(transaction, "cleared", kits, reason)
        warnings = _still_out_of_use([kit for kit in kits if lot is None or kit.is_unused])
        return acknowledge_marks(transaction, "released", changed, warnings)


def _still_out_of_use(kits: Sequence[Kit]) -> Iterator[ReplyWarning]:
    unused = [kit for kit in kits if kit.is_unused]
    for which, why in (
        ([k for k in kits if k.state == "lost"], "lost; if they have turned up, POST /kits/found"),
        ([k for k in kits if k.status == "damaged"], "damaged or destroyed"),
        ([k for k in unused if k.set_aside], "set aside, as their site knows of their arm"),
        ([k for k in unused if k.pulled], "on a list to pull; release them once they are back"),
    ):
        if which:
            more = f" and {len(which) - 1} more" if len(which) > 1 else ""
            message = f"Not released: kit {which[0].kit}{more}. Such kits are {why}."
            yield ReplyWarning(code="not_released", message=message)


def _mark_where_possible(
    transaction: Transaction, mark: KitMark, kits: Sequence[Kit], reason: str
) -> list[str]:
    changing = (kit for kit in kits if kit.can_be(mark) and kit.marked(mark) != kit)
    return put_mark(transaction, mark, changing, reason)
