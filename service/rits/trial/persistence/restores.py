"""Telling a restored database from the original: by its missing mark, or by a caller's receipt."""

from sqlalchemy import Connection, bindparam, insert, select

from rits.store.event_log import Head
from rits.store.tables import events, live_trials, trials

_IS_LIVE = select(live_trials).where(live_trials.c.trial_id == bindparam("trial"))
_HASH = select(events.c.hash).where(
    events.c.trial_id == bindparam("trial"), events.c.number == bindparam("number")
)


def is_live(connection: Connection, trial: str) -> bool:
    return connection.scalar(_IS_LIVE, {"trial": trial}) is not None


def make_live(connection: Connection, trial: str) -> None:
    if not is_live(connection, trial):
        connection.execute(insert(live_trials).values(trial_id=trial))


def unconfirmed_trials(connection: Connection) -> list[str]:
    query = select(trials.c.id).where(trials.c.id.not_in(select(live_trials.c.trial_id)))
    return list(connection.scalars(query.order_by(trials.c.created_at)))


def holds_receipt(connection: Connection, trial: str, receipt: Head) -> bool:
    if receipt.number >= 2**31:  # more than the column can hold
        return False
    found = connection.scalar(_HASH, {"trial": trial, "number": receipt.number})
    return bool(found == receipt.hash)
