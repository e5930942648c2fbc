"""Mending what follows from the log: its tables, and the time by which expiry is judged."""

from rits.errors import Damaged, printable
from rits.store.database import Database
from rits.trial.domain.events import ClockConfirmed, Event, Rebuilt
from rits.trial.domain.roles import Caller
from rits.trial.persistence.log import read_events
from rits.trial.persistence.stored_tables import lock_head, read_seed, read_tables, write_tables
from rits.trial.persistence.transaction import Transaction, open_transaction
from rits.trial.verification.discrepancy import Discrepancy, require
from rits.trial.verification.projections import FOLLOWING_THE_LOG, compare_tables, due_tables
from rits.trial.verification.replay import Replay
from rits.trial.verification.verify import parse_seed


def rebuild_tables(database: Database, caller: Caller) -> str | None:
    """Make the trial's tables what its log gives, and return the first thing that was wrong."""
    try:
        return _rebuild(database, caller)
    except Discrepancy as fault:
        where = f"event {fault.event}: " if fault.event else ""
        raise Damaged(f"{where}{fault}. Only a backup can mend the log itself.") from None


def _rebuild(database: Database, caller: Caller) -> str | None:
    trial = caller.trial
    with database.read() as connection:
        replay = Replay(trial, parse_seed(read_seed(connection, trial)))
        log = read_events(connection, trial)
    replay.run(log)  # most of the work, done before anyone has to wait
    with database.write(trial) as connection:
        recorded_head = lock_head(connection, trial)
        replay.run(read_events(connection, trial, after=replay.head.number))
        # Otherwise a log that was cut short would give its sequence numbers again.
        require(
            recorded_head <= replay.head.number,
            f"it is missing, though the trial's row says that there are {recorded_head} events",
            replay.head.number + 1,
        )
        try:
            compare_tables(replay, read_tables(connection, trial, FOLLOWING_THE_LOG))
        except Discrepancy as fault:
            write_tables(connection, trial, due_tables(replay))
            transaction = Transaction(connection, caller)
            transaction.append(Rebuilt(problem=printable(str(fault))))
            transaction.save()
            return str(fault)
    return None


def confirm_clock(database: Database, caller: Caller, reason: str) -> Event:
    with open_transaction(database, caller) as transaction:
        return transaction.append(ClockConfirmed(), reason)
