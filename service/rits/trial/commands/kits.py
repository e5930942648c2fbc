"""Loading kits from a packing list."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from rits.design.values import EMPTY, normalize_label
from rits.errors import Conflict, Fault, Invalid
from rits.schemas.base import ReplyWarning
from rits.schemas.imports import Account, KitsImported
from rits.store.database import Database
from rits.trial.allocation.kit_order import keyed_rank
from rits.trial.commands.decisions import arm_named
from rits.trial.domain.events import KitsLoaded, LoadedKit
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.enrolment import unknown_site
from rits.trial.domain.rules.kits import require_kits
from rits.trial.domain.stock import Kit, least_expiry
from rits.trial.persistence.transaction import Transaction, open_command

MOST_KITS = 25_000  # in one list, as sites wait for the trial's lock while they are stored


class PackedKit(NamedTuple):
    """One row of a packing list, as text. `expires` is an ISO date."""

    line: int | None
    kit: str
    arm: str
    lot: str | None
    expires: str
    site: str | None = None
    unfit: str | None = None  # the list's own words, if they say that it may not be used


def load_kits(
    database: Database,
    caller: Caller,
    packed: Sequence[PackedKit],
    source: str,
    account: Account | None = None,
    dry_run: bool = False,
) -> KitsImported:
    """All of the list or none of it. A kit that is already loaded as listed is left alone."""
    account = account or Account(rows=len(packed))
    with open_command(database, caller) as transaction:
        require_kits(transaction.state)
        transaction.load_sites()
        transaction.load_kits_numbered([each.kit for each in packed])
        new = new_kits(transaction, packed)
        warnings = [
            *account.warnings,
            *_not_taken(transaction, packed),
            *_warnings(transaction, new),
        ]
        event = None
        if new and not dry_run:
            event = transaction.append(KitsLoaded(kits=new, source=source))
        added = KitsImported(
            **dict(account, warnings=warnings),
            mode=transaction.design.mode,
            dry_run=dry_run,
            added=len(new),
            unchanged=len(packed) - len(new),
            receipt=event.receipt if event else None,
        )
        return transaction.answer(added)


def new_kits(transaction: Transaction, packed: Sequence[PackedKit]) -> list[LoadedKit]:
    new: list[LoadedKit] = []
    lines: dict[str, int | None] = {}
    faults, conflicts = list[Fault](), list[Fault]()
    for row in packed:
        try:
            kit = _checked(transaction, row)
        except Invalid as error:
            faults += [replace(fault, line=row.line) for fault in error.faults]
            continue
        key, known = normalize_label(row.kit), transaction.stock.find(row.kit)
        if lines.setdefault(key, row.line) != row.line:
            faults.append(Fault("kit", f"line {lines[key]} has this number too", row.kit, row.line))
        elif known is None and row.unfit:
            message = "this kit may not be used; take it off the list, or leave it out with `where`"
            faults.append(Fault("status", message, row.unfit, row.line))
        elif known is None:
            new.append(kit)
        elif not _is_as_listed(known, kit):
            message = "already loaded with another arm, lot, expiry or site"
            conflicts.append(Fault("kit", message, row.kit, row.line))
    if faults or conflicts:
        raise (Invalid if faults else Conflict)("", *faults, *conflicts)
    return new


def _checked(transaction: Transaction, row: PackedKit) -> LoadedKit:
    site = transaction.state.site(row.site)
    if site is None and row.site and row.site not in EMPTY:
        raise unknown_site(transaction.state, row.site)
    return LoadedKit(
        kit=row.kit,
        arm=arm_named(transaction.design, row.arm),
        lot=row.lot,
        expires=row.expires,
        site=site.site if site else None,
        rank=keyed_rank(transaction.seed, row.kit),
    )


def _is_as_listed(known: Kit, listed: LoadedKit) -> bool:
    same = (known.arm, known.expires) == (listed.arm, listed.expires)
    same_lot = known.lot == listed.lot or None in (known.lot, listed.lot)
    return same and same_lot and listed.site in (None, known.site)


def _not_taken(transaction: Transaction, packed: Sequence[PackedKit]) -> Iterator[ReplyWarning]:
    """What the list says of kits that are loaded already, which it cannot change."""
    loaded = [(row, kit) for row in packed if (kit := transaction.stock.find(row.kit))]
    if lotless := [kit.kit for row, kit in loaded if row.lot and not kit.lot]:
        message = (
            f"{len(lotless)} kits, such as {lotless[0]}, were loaded without the lot that this "
            "list gives. A recall by lot will miss them, so quarantine them by number."
        )
        yield ReplyWarning(code="lot_not_recorded", message=message)
    if unfit := [k.kit for row, k in loaded if row.unfit and k.is_unused and not k.quarantined]:
        message = (
            f"This list says that {len(unfit)} kits in stock, such as {unfit[0]}, may not be used. "
            "A list changes no kit that is loaded, so quarantine them."
        )
        yield ReplyWarning(code="kit_status", message=message)


def _warnings(transaction: Transaction, kits: list[LoadedKit]) -> Iterator[ReplyWarning]:
    yield from near_expiry(transaction, [each.expires for each in kits])
    if _numbers_follow_arms(kits):
        message = (
            "These kits' numbers follow their arms, in runs or in turn, so a site could tell which "
            "kits are alike. Have them labelled from a random list."
        )
        yield ReplyWarning(code="numbers_reveal_arms", message=message)


def near_expiry(transaction: Transaction, expiries: list[str]) -> Iterator[ReplyWarning]:
    least = least_expiry(transaction.state, transaction.at)
    if count := sum(expires < least for expires in expiries):
        message = f"{count} of these kits expire before {least}, so they cannot be handed out."
        yield ReplyWarning(code="near_expiry", message=message)


def _numbers_follow_arms(kits: list[LoadedKit]) -> bool:
    """Whether neighbouring numbers share an arm far more or far less often than by chance."""
    arms = [each.arm for each in sorted(kits, key=lambda each: (len(each.kit), each.kit))]
    if len(arms) < 2:
        return False
    pairs = len(arms) - 1
    p = sum(n * (n - 1) for n in map(arms.count, set(arms))) / (len(arms) * pairs)
    alike = sum(one == other for one, other in pairwise(arms))
    return abs(alike - pairs * p) > 4 * math.sqrt(pairs * p * (1 - p)) + 1e-9
