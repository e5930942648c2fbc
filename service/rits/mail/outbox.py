"""The outbox. A mail is committed with its cause, so there is never one without the other."""

import secrets
from collections.abc import Collection
from datetime import timedelta
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, delete, insert, select, update

from rits.store.event_log import from_now, now
from rits.store.tables import outbox

# Longer than any one delivery. If a sender dies with a mail in hand, another takes it after this.
CLAIM = timedelta(minutes=2)
_LONGEST_WAIT = 3600  # seconds


class Mail(NamedTuple):
    """Plain text, to one person."""

    address: str
    name: str | None
    subject: str
    body: str


class Waiting(NamedTuple):
    id: str
    mail: Mail
    queued_at: str
    due_at: str
    failures: int
    problem: str | None


def enqueue(connection: Connection, mail: Mail, grants: Collection[str] = ()) -> None:
    """Call it inside the transaction that causes the mail. Name the grants that it is owed to."""
    at = now()
    row = {"id": secrets.token_hex(16), "queued_at": at, "due_at": at, "failures": 0}
    connection.execute(insert(outbox), row | mail._asdict() | {"grants": sorted(grants)})


def withdraw(connection: Connection, address: str, grant: str) -> None:
    """Drop the waiting mails that were owed to this grant and to no other."""
    for row in connection.execute(select(outbox).filter_by(address=address)).all():
        if row.grants == [grant]:
            connection.execute(delete(outbox).filter_by(id=row.id))
        elif grant in row.grants:
            others = [each for each in row.grants if each != grant]
            connection.execute(update(outbox).filter_by(id=row.id).values(grants=others))


def waiting(connection: Connection) -> list[Waiting]:
    rows = connection.execute(select(outbox).order_by(outbox.c.queued_at))
    return [_read(row) for row in rows]


def due(connection: Connection, most: int = 100) -> list[Waiting]:
    query = select(outbox).where(outbox.c.due_at <= now()).order_by(outbox.c.due_at).limit(most)
    return [_read(row) for row in connection.execute(query)]


def _read(row: Row[Any]) -> Waiting:
    mail = Mail(row.address, row.name, row.subject, row.body)
    return Waiting(row.id, mail, row.queued_at, row.due_at, row.failures, row.problem)


def claim(connection: Connection, entry: Waiting) -> bool:
    """False if another sender took it first."""
    untouched = (outbox.c.id == entry.id) & (outbox.c.due_at == entry.due_at)
    claiming = update(outbox).where(untouched).values(due_at=from_now(CLAIM))
    return connection.execute(claiming).rowcount == 1


def mark_sent(connection: Connection, entry: Waiting) -> None:
    """Nothing is kept, because a body may hold a link that still works."""
    connection.execute(delete(outbox).where(outbox.c.id == entry.id))


def put_off(connection: Connection, entry: Waiting, problem: str) -> None:
    """No mail is ever given up: each failure doubles the wait, up to an hour."""
    wait = timedelta(seconds=min(2**entry.failures, _LONGEST_WAIT))
    values = {"due_at": from_now(wait), "failures": entry.failures + 1, "problem": problem}
    connection.execute(update(outbox).where(outbox.c.id == entry.id).values(values))


def note_problem(connection: Connection, entries: Collection[Waiting], problem: str) -> None:
    """For a fault that is the mail server's, and so puts no mail off."""
    ids = [each.id for each in entries]
    connection.execute(update(outbox).where(outbox.c.id.in_(ids)).values(problem=problem))
