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
MOST_IN_A_ROW = 100  # NIST SP 800-63B's
_NEVER = "9999"

_COUNT = text(
    "INSERT INTO attempts (digest, failures, ends_at) VALUES (:digest, 1, :ends_at) "
    "ON CONFLICT (digest) DO UPDATE SET failures = attempts.failures + 1 RETURNING failures"
)


class Limit(NamedTuple):
    """At most so many failures in a period, by whoever or whatever `subject` names."""

    subject: str
    most: int


def attempt(
    database: Database,
    limits: Sequence[Limit],
    is_right: Callable[[], bool],
    streak: str | None = None,
) -> bool:
    """Check a guess, or raise `Throttled` without checking it.

    It counts as a failure until it proves right, so guesses sent together gain nothing. After too
    many in one `streak`, every guess seems wrong, however long one waits, until `end_streak`.
    """
    with database.write() as connection:
        count(connection, limits)
        in_a_row = _add_failure(connection, streak, _NEVER) if streak else 0
    if not is_right() or in_a_row > MOST_IN_A_ROW:
        return False
    with database.write() as connection:
        if streak:
            end_streak(connection, streak)
        for limit in limits:
            taking_back = update(attempts).values(failures=attempts.c.failures - 1)
            connection.execute(taking_back.filter_by(digest=sha256(limit.subject)))
    return True


def count(connection: Connection, limits: Sequence[Limit]) -> None:
    """A refusal undoes the transaction, so a source that is over its limit uses up no other."""
    connection.execute(delete(attempts).where(attempts.c.ends_at <= now()))
    for limit in limits:
        if _add_failure(connection, limit.subject, from_now(PERIOD)) > limit.most:
            raise Throttled


def end_streak(connection: Connection, streak: str) -> None:
    connection.execute(delete(attempts).filter_by(digest=sha256(streak)))


def _add_failure(connection: Connection, subject: str, ends_at: str) -> int:
    row = {"digest": sha256(subject), "ends_at": ends_at}
    return int(connection.execute(_COUNT, row).scalar_one())
