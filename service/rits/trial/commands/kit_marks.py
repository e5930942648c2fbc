"""Quarantining kits, releasing them, and reporting them damaged or lost."""

from collections.abc import Sequence

from rits.errors import NotFound
from rits.schemas.kits import Marked
from rits.schemas.terms import KitMark, Role
from rits.store.database import Database
from rits.trial.domain.events import KitsMarked
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.kits import require_kits
from rits.trial.domain.stock import Kit
from rits.trial.persistence.transaction import Transaction, open_command


def mark_kits(
    database: Database,
    caller: Caller,
    mark: KitMark,
    reason: str,
    numbers: Sequence[str] = (),
    lot: str | None = None,
) -> Marked:
    """The kits with these numbers, or every unused kit of a lot."""
    with open_command(database, caller) as transaction:
        require_kits(transaction.state)
        if lot is None:
            transaction.load_kits_numbered(numbers)
            chosen = [kit_numbered(transaction, number) for number in numbers]
        else:
            transaction.load_kits(lot=lot)
            if not transaction.stock.kits:
                raise NotFound.at("lot", "no kit is of this lot", lot)
            chosen = [kit for kit in transaction.stock.kits.values() if kit.is_unused]
        changing = sorted({kit.kit for kit in chosen if kit.marked(mark) != kit})
        data = KitsMarked(mark=mark, kits=changing) if changing else None
        receipt = transaction.append(data, reason).receipt if data else None
        marked = Marked(mode=transaction.design.mode, mark=mark, kits=changing, receipt=receipt)
        return transaction.answer(marked)


def kit_numbered(transaction: Transaction, number: str) -> Kit:
    """Among those loaded. Only the supply role knows of kits at the depot."""
    caller, kit = transaction.caller, transaction.stock.find(number)
    at_depot = kit is not None and kit.site is None
    if (
        kit is None
        or not caller.reaches(kit.site)
        or (at_depot and caller.role not in (Role.SUPPLY, None))
    ):
        raise NotFound.at("kits", "no such kit is within this key's reach", number)
    return kit
