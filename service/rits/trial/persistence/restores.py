"""Telling a restored database from the original: by its missing mark, or by a caller's receipt."""

from sqlalchemy import Connection, bindparam, exists, insert, select

from rits.store.event_log import Head
from rits.store.tables import events, live_trials, trials

IS_LIVE = exists().where(live_trials.c.trial_id == trials.c.id)
_HASH = select(events.c.hash).where(
    events.c.trial_id == bindparam("trial"), events.c.number == bindparam("number")
)


def make_live(connection: Connection, trial: str) -> None:
    if not connection.scalar(select(trials.c.id).where(trials.c.id == trial, IS_LIVE)):
        connection.execute(insert(live_trials).values(trial_id=trial))


def unconfirmed_trials(connection: Connection) -> list[str]:
    query = select(trials.c.id).where(~IS_LIVE)
    return list(connection.scalars(query.order_by(trials.c.created_at)))


def holds_receipt(connection: Connection, trial: str, receipt: Head) -> bool:
    if receipt.number >= 2**31:  # more than the column can hold
        return False
    found = connection.scalar(_HASH, {"trial": trial, "number": receipt.number})
    return bool(found == receipt.hash)
