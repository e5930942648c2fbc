"""Limits on guessing. They are counted in the database, so they hold across workers."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import Connection, delete, text, update

from rits.errors import Throttled
from rits.store.database import Database
from rits.store.event_log import from_now, now, sha256
from rits.store.tables import attempts

PERIOD = timedelta(minutes=15)

_COUNT = text(
    "INSERT INTO attempts (digest, failures, ends_at) VALUES (:digest, 1, :ends_at) "
    "ON CONFLICT (digest) DO UPDATE SET failures = attempts.failures + 1 RETURNING failures"
)


class Limit(NamedTuple):
    """At most so many failures in a period, by whoever or whatever `subject` names."""

    subject: str
    most: int


def attempt(database: Database, limits: Sequence[Limit], is_right: Callable[[], bool]) -> bool:
    """Check a guess, or raise `Throttled` without checking it.

    It counts as a failure until it proves right, so guesses sent together gain nothing.
    """
    with database.write() as connection:
        count(connection, limits)
    if not is_right():
        return False
    with database.write() as connection:
        for limit in limits:
            taking_back = update(attempts).values(failures=attempts.c.failures - 1)
            connection.execute(taking_back.filter_by(digest=sha256(limit.subject)))
    return True


def count(connection: Connection, limits: Sequence[Limit]) -> None:
    """A refusal undoes the transaction, so a source that is over its limit uses up no other."""
    connection.execute(delete(attempts).where(attempts.c.ends_at <= now()))
    for limit in limits:
        row = {"digest": sha256(limit.subject), "ends_at": from_now(PERIOD)}
        if connection.execute(_COUNT, row).scalar_one() > limit.most:
            raise Throttled
