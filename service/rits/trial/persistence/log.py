"""Reading and appending a trial's stored events."""

from collections.abc import Collection, Iterator

from sqlalchemy import Connection, func, select

from rits.schemas.terms import Kind
from rits.store.bulk import insert_rows
from rits.store.event_log import Sealed
from rits.store.tables import events


def insert_events(connection: Connection, trial: str, sealed: Collection[Sealed]) -> None:
    insert_rows(connection, events, [each._asdict() | {"trial_id": trial} for each in sealed])


def read_events(
    connection: Connection,
    trial: str,
    *,
    kinds: Collection[str] = (),
    after: int | None = None,
    until: int | None = None,
    limit: int | None = None,
) -> Iterator[Sealed]:
    query = select(events.c.number, events.c.kind, events.c.body, events.c.hash)
    query = query.where(events.c.trial_id == trial).order_by(events.c.number).limit(limit)
    if kinds:
        query = query.where(events.c.kind.in_(kinds))
    if after is not None:
        query = query.where(events.c.number > after)
    if until is not None:
        query = query.where(events.c.number <= until)
    return map(Sealed._make, connection.execute(query).all())


def last_change(connection: Connection, trial: str) -> int:
    """The number of the last event that was more than a read or a refusal."""
    is_change = events.c.kind.not_in((Kind.READ, Kind.EXPORT, Kind.REFUSED))
    query = select(func.max(events.c.number)).where(events.c.trial_id == trial, is_change)
    return connection.scalar(query) or 0
