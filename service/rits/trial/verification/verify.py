"""Proving that every participant got the arm that the design and the data dictated."""

import re
import threading
from collections.abc import Callable, Collection, Iterable

from rits.errors import Invalid, RitsError, Unauthenticated, printable
from rits.schemas.audit import Verification
from rits.schemas.base import ReplyWarning
from rits.store.database import Database
from rits.store.event_log import RECEIPT, Head, Sealed
from rits.trial.domain.events import Read
from rits.trial.domain.roles import Caller
from rits.trial.persistence.log import read_events
from rits.trial.persistence.restores import holds_receipt
from rits.trial.persistence.stored_tables import read_admin_keys, read_seed, read_tables
from rits.trial.persistence.transaction import note
from rits.trial.verification.discrepancy import Discrepancy
from rits.trial.verification.projections import FOLLOWING_THE_LOG, check_admins, compare_tables
from rits.trial.verification.replay import Replay

# Compares a finished replay with what holds the log: a database's tables, or a bundle's header.
LastCheck = Callable[[Replay], list[ReplyWarning]]

# For finding them in a file. It is loose, so that a damaged one is refused and not skipped.
NEARLY_A_RECEIPT = re.compile(r"(?<![0-9])[0-9]++:[0-9a-fA-F]{20,}+\w*+")
_MOST_REMEMBERED = 4
_REMEMBERED: dict[str, tuple[Replay, list[Sealed]]] = {}
_REMEMBERING = threading.Lock()


def parse_receipt(text: str, field: str = "receipts") -> Head:
    if match := RECEIPT.fullmatch(text.strip().lower()):
        return Head(int(match[1]), match[2])
    raise Invalid.at(field, "expected an event number, a colon and 64 hex digits", text)


def log_holds(database: Database, trial: str, receipt: Head) -> bool:
    with database.read(snapshot=False) as connection:
        return holds_receipt(connection, trial, receipt)


def parse_seed(text: object) -> bytes:
    """A damaged seed becomes an empty one, which then fails against the logged hash."""
    return bytes.fromhex(str(text)) if re.fullmatch("[0-9a-f]{64}", str(text)) else b""


def verify_events(
    replay: Replay, log: Iterable[Sealed], receipts: Collection[Head], last_check: LastCheck
) -> Verification:
    found, warnings = None, []
    try:
        replay.run(log)
        replay.check_receipts(receipts)
        warnings = last_check(replay)
    except Discrepancy as discrepancy:
        found = discrepancy
    last = replay.head.number
    sound = min(last, found.event - 1) if found and found.event else last
    return Verification(
        ok=found is None,
        trial=printable(replay.trial),
        mode=replay.state.design.mode if last else None,
        event=found.event if found else None,
        problem=printable(str(found)) if found else None,  # it may quote what a forger wrote
        events=sound,
        allocations=replay.draws.checked,
        receipts=len(receipts),
        seed_checked=replay.seed is not None,
        head=str(Head(sound, replay.hashes[sound])),
        warnings=replay.warnings.found + warnings,
    )


def _read(database: Database, trial: str) -> tuple[bytes, list[Sealed], LastCheck]:
    with database.read() as connection:
        seed = parse_seed(read_seed(connection, trial))
        log = list(read_events(connection, trial))
        stored = read_tables(connection, trial, FOLLOWING_THE_LOG)
        admin_keys = read_admin_keys(connection)

    def check_tables(replay: Replay) -> list[ReplyWarning]:
        compare_tables(replay, stored)
        return list(check_admins(replay, admin_keys))

    return seed, log, check_tables


def verify_trial(database: Database, trial: str, receipts: Collection[Head] = ()) -> Verification:
    """This writes nothing, so it is safe on a backup."""
    seed, log, check_tables = _read(database, trial)
    return verify_events(Replay(trial, seed), log, receipts, check_tables)


def verify_again(database: Database, trial: str) -> Verification:
    """The same verdict, sooner: events that are byte for byte as last time are not replayed."""
    seed, log, check_tables = _read(database, trial)
    with _REMEMBERING:
        replay, sound = _REMEMBERED.pop(trial, (None, []))
    if replay is None or replay.seed != seed or log[: len(sound)] != sound:
        replay, sound = Replay(trial, seed), []
    result = verify_events(replay, log[len(sound) :], (), check_tables)
    if result.ok:
        with _REMEMBERING:
            _REMEMBERED[trial] = replay, log
            if len(_REMEMBERED) > _MOST_REMEMBERED:
                del _REMEMBERED[next(iter(_REMEMBERED))]
    return result


def verify_and_note(
    database: Database, caller: Caller, receipts: Collection[Head] = ()
) -> Verification:
    result = verify_trial(database, caller.trial, receipts)
    try:
        note(database, caller, Read(what="verify", ok=result.ok, head=result.head))
    except (RitsError, ValueError) as error:
        # A damaged trial may be past appending to, and the auditor must still hear of it.
        if result.ok or isinstance(error, Unauthenticated):
            raise
    return result
