"""Loading kits from a packing list."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from rits.design.values import EMPTY
from rits.errors import Conflict, Fault, Invalid
from rits.schemas.base import ReplyWarning
from rits.schemas.imports import Account, KitsImported
from rits.schemas.terms import Kind
from rits.store.database import Database
from rits.store.event_log import now
from rits.trial.allocation.kit_order import keyed_rank
from rits.trial.commands.names import arm_named
from rits.trial.domain.events import KitsLoaded, LoadedKit
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.enrolment import unknown_site
from rits.trial.domain.rules.kits import require_kits
from rits.trial.domain.state import State
from rits.trial.domain.stock import Kit, Stock, least_expiry
from rits.trial.persistence.log import read_events
from rits.trial.persistence.replies import require_new_request
from rits.trial.persistence.rows import KITS
from rits.trial.persistence.snapshot import without_participants
from rits.trial.persistence.transaction import Transaction, open_command
from rits.trial.persistence.trials import read_row, seed_of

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
    """All of the list or none of it. A kit that is already loaded as listed is left alone.

    The list is checked on a snapshot, so that the trial's lock is held only to store it.
    """
    account = account or Account(rows=len(packed))
    if not dry_run:
        require_new_request(database, caller)
    with database.read() as connection:
        row = read_row(connection, caller.trial)
        state = without_participants(connection, caller.trial).state
        known = KITS.read_labelled(connection, caller.trial, [each.kit for each in packed])
    require_kits(state)
    stock = Stock(known)
    new = new_kits(state, stock, seed_of(row), packed)
    warnings = [*account.warnings, *_not_taken(stock, packed), *_warnings(state, new)]

    def reply(added: int, receipt: str | None = None) -> KitsImported:
        return KitsImported(
            **dict(account, warnings=warnings),
            mode=state.design.mode,
            dry_run=dry_run,
            added=added,
            unchanged=len(packed) - added,
            receipt=receipt,
        )

    if dry_run:
        return reply(len(new))
    with open_command(database, caller) as transaction:
        transaction.load_sites()
        if _is_overtaken(transaction, row.head_number):
            transaction.load_kits_numbered([each.kit for each in packed])
            new = new_kits(transaction.state, transaction.stock, transaction.seed, packed)
        if new:
            transaction.append(KitsLoaded(kits=new, source=source))
        return transaction.answer(reply(len(new), transaction.receipt))


def _is_overtaken(transaction: Transaction, head: int) -> bool:
    """Whether other kits were loaded, or the design amended, while the list was checked."""
    kinds = (Kind.KITS_LOADED, Kind.AMENDMENT)
    return any(read_events(transaction.connection, transaction.trial, kinds=kinds, after=head))


def new_kits(
    state: State, stock: Stock, seed: bytes, packed: Sequence[PackedKit]
) -> list[LoadedKit]:
    new: list[LoadedKit] = []
    faults, conflicts = list[Fault](), list[Fault]()
    for row in packed:
        try:
            kit = _checked(state, seed, row)
        except Invalid as error:
            faults += [replace(fault, line=row.line) for fault in error.faults]
            continue
        known = stock.find(row.kit)
        if known is None and row.unfit:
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


def _checked(state: State, seed: bytes, row: PackedKit) -> LoadedKit:
    site = state.site(row.site)
    if site is None and row.site and row.site not in EMPTY:
        raise unknown_site(state, row.site)
    return LoadedKit(
        kit=row.kit,
        arm=arm_named(state.design, row.arm),
        lot=row.lot,
        expires=row.expires,
        site=site.site if site else None,
        rank=keyed_rank(seed, row.kit),
    )


def _is_as_listed(known: Kit, listed: LoadedKit) -> bool:
    same = (known.arm, known.expires) == (listed.arm, listed.expires)
    same_lot = known.lot == listed.lot or None in (known.lot, listed.lot)
    return same and same_lot and listed.site in (None, known.site)


def _not_taken(stock: Stock, packed: Sequence[PackedKit]) -> Iterator[ReplyWarning]:
    """What the list says of kits that are loaded already, which it cannot change."""
    loaded = [(row, kit) for row in packed if (kit := stock.find(row.kit))]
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


def _warnings(state: State, kits: list[LoadedKit]) -> Iterator[ReplyWarning]:
    yield from near_expiry(state, now(), [each.expires for each in kits])
    if _numbers_follow_arms(kits):
        message = (
            "These kits' numbers follow their arms, in runs or in turn, so a site could tell which "
            "kits are alike. Have them labelled from a random list."
        )
        yield ReplyWarning(code="numbers_reveal_arms", message=message)


def near_expiry(state: State, at: str, expiries: list[str]) -> Iterator[ReplyWarning]:
    least = least_expiry(state, at)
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
