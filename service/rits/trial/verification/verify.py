"""Proving that every participant got the arm that the design and the data dictated."""

import re
import threading
from collections.abc import Callable, Collection, Iterable

from sqlalchemy import select

from rits.errors import Invalid, NotFound, RitsError, Unauthenticated
from rits.schemas.audit import Verification
from rits.schemas.terms import Kind
from rits.store.database import Database
from rits.store.event_log import Head, Sealed, read_events
from rits.store.tables import trials
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import note
from rits.trial.verification.projections import compare, read_projections
from rits.trial.verification.replay import Audit, Discrepancy

# For finding them in a file. It is loose, so that a damaged one is refused and not skipped.
NEARLY_A_RECEIPT = re.compile(r"[0-9]+:[0-9a-fA-F]{20,}\w*")
_RECEIPT = re.compile(r"([1-9][0-9]{0,9}):([0-9a-f]{64})")
_MOST_REMEMBERED = 4
_REMEMBERED: dict[str, tuple[Audit, list[Sealed]]] = {}
_REMEMBERING = threading.Lock()


def parse_receipt(text: str) -> Head:
    if match := _RECEIPT.fullmatch(text.strip().lower()):
        return Head(int(match[1]), match[2])
    raise Invalid.at("receipts", "expected an event number, a colon and 64 hex digits", text)


def verify_events(
    audit: Audit,
    events: Iterable[Sealed],
    receipts: Collection[Head],
    last_check: Callable[[Audit], None],
) -> Verification:
    found = None
    try:
        audit.replay(events)
        audit.check_receipts(receipts)
        last_check(audit)
    except Discrepancy as discrepancy:
        found = discrepancy
    sound = min(audit.head.number, found.event - 1) if found and found.event else audit.head.number
    return Verification(
        ok=found is None,
        trial=audit.trial,
        mode=audit.state.design.mode if audit.head.number else None,
        event=found.event if found else None,
        problem=str(found) if found else None,
        events=sound,
        allocations=audit.allocations,
        receipts=len(receipts),
        seed_checked=audit.seed is not None,
        head=str(Head(sound, audit.hashes[sound])),
    )


def _snapshot(
    database: Database, trial: str
) -> tuple[bytes, list[Sealed], Callable[[Audit], None]]:
    with database.read() as connection:
        stored_seed = connection.scalar(select(trials.c.seed).where(trials.c.id == trial))
        if stored_seed is None:
            raise NotFound.at("trial", "no such trial", trial)
        events = list(read_events(connection, trial))
        stored = read_projections(connection, trial)
    return read_seed(stored_seed), events, lambda audit: compare(audit, stored)


def verify_trial(database: Database, trial: str, receipts: Collection[Head] = ()) -> Verification:
    """This writes nothing, so it is safe on a backup."""
    seed, events, check_projections = _snapshot(database, trial)
    return verify_events(Audit(trial, seed), events, receipts, check_projections)


def verify_again(database: Database, trial: str) -> Verification:
    """The same verdict, sooner: events that are byte for byte as last time are not replayed."""
    seed, events, check_projections = _snapshot(database, trial)
    with _REMEMBERING:
        audit, sound = _REMEMBERED.pop(trial, (None, []))
    if audit is None or audit.seed != seed or events[: len(sound)] != sound:
        audit, sound = Audit(trial, seed), []
    result = verify_events(audit, events[len(sound) :], (), check_projections)
    if result.ok:
        with _REMEMBERING:
            _REMEMBERED[trial] = audit, events
            if len(_REMEMBERED) > _MOST_REMEMBERED:
                del _REMEMBERED[next(iter(_REMEMBERED))]
    return result


def read_seed(text: object) -> bytes:
    """A damaged seed becomes an empty one, which then fails against the logged hash."""
    return bytes.fromhex(str(text)) if re.fullmatch("[0-9a-f]{64}", str(text)) else b""


def verify_and_note(
    database: Database, caller: Caller, receipts: Collection[Head] = ()
) -> Verification:
    result = verify_trial(database, caller.trial, receipts)
    try:
        note(database, caller, Kind.READ, what="verify", ok=result.ok, head=result.head)
    except (RitsError, ValueError) as error:
        # A damaged trial may be past appending to, and the auditor must still hear of it.
        if result.ok or isinstance(error, Unauthenticated):
            raise
    return result
