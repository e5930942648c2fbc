"""Recording what became of kits, and giving them a later expiry."""

from collections.abc import Iterable, Sequence

from rits.schemas.base import ReplyWarning
from rits.schemas.kits import Extended, Marked
from rits.schemas.terms import KitMark
from rits.store.database import Database
from rits.trial.commands.names import kits_chosen, kits_numbered
from rits.trial.domain.batches import telling_batches
from rits.trial.domain.events import ExpiryExtended, KitsMarked
from rits.trial.domain.kit import Kit
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.kits import require_kits
from rits.trial.persistence.transaction import Transaction, open_command


def mark_kits(
    database: Database, caller: Caller, mark: KitMark, reason: str | None, numbers: Sequence[str]
) -> Marked:
    """As damaged, lost, found, returned, destroyed or sent back. See `recalls` for the others."""
    with open_command(database, caller) as transaction:
        require_kits(transaction.state)
        kits = kits_numbered(transaction, numbers, is_repeat=mark == "sent_back")
        changed = put_mark(transaction, mark, [k for k in kits if not _is_so(k, mark)], reason)
        return acknowledge_marks(transaction, mark, changed)


def _is_so(kit: Kit, mark: KitMark) -> bool:
    """Whether there is nothing to do, as when the request is sent again."""
    if mark == "found":
        return kit.state in ("at_depot", "at_site")
    if mark == "sent_back":
        return kit.site is None and kit.came_from is not None
    return mark == kit.state or (mark == "returned" and kit.returned)


def put_mark(
    transaction: Transaction, mark: KitMark, kits: Iterable[Kit], reason: str | None
) -> list[str]:
    """The numbers of the kits that it changed."""
    numbers = sorted({kit.kit for kit in kits})
    if numbers:
        transaction.append(KitsMarked(mark=mark, kits=numbers), reason)
    return numbers


def acknowledge_marks(
    transaction: Transaction,
    mark: KitMark,
    changed: list[str],
    warnings: Iterable[ReplyWarning] = (),
    recalled: list[str] | None = None,
) -> Marked:
    marked = Marked(
        mode=transaction.design.mode,
        mark=mark,
        kits=changed,
        recalled=recalled,
        warnings=list(warnings),
        receipt=transaction.receipt,
    )
    return transaction.answer(marked)


def extend_expiry(
    database: Database,
    caller: Caller,
    expires: str,
    reason: str,
    numbers: Sequence[str] = (),
    lot: str | None = None,
) -> Extended:
    """Wherever they are. The boxes must be labelled anew."""
    with open_command(database, caller) as transaction:
        kits = [kit for kit in kits_chosen(transaction, numbers, lot) if kit.expires != expires]
        if changed := sorted({kit.kit for kit in kits}):
            transaction.append(ExpiryExtended(kits=changed, expires=expires), reason)
        extended = Extended(
            mode=transaction.design.mode,
            expires=expires,
            kits=changed,
            receipt=transaction.receipt,
            warnings=_relabelling(kits),
        )
        return transaction.answer(extended)


def _relabelling(kits: Sequence[Kit]) -> list[ReplyWarning]:
    sites = sorted({kit.site for kit in kits if kit.site and kit.is_unused})
    telling = [site for site in sites if telling_batches(k for k in kits if k.site == site)]
    message = (
        f"At these sites, new labels would single out kits that are alike: {', '.join(telling)}. "
        "Have those kits sent back, and label them at the depot."
    )
    return [ReplyWarning(code="lot_reveals_arm", message=message)] if telling else []
