"""What one page leaves for the next, so that nothing need travel in an address or a cookie."""

from datetime import timedelta

from sqlalchemy import delete, insert, select

from rits.store.database import Database
from rits.store.event_log import from_now, now
from rits.store.tables import page_notes

_LIFETIME = timedelta(hours=1)


def put_note(database: Database, digest: str, content: str) -> None:
    expires_at = from_now(_LIFETIME)
    outdated = (page_notes.c.digest == digest) | (page_notes.c.expires_at <= now())
    with database.write() as connection:
        connection.execute(delete(page_notes).where(outdated))
        row = {"digest": digest, "content": content, "expires_at": expires_at}
        connection.execute(insert(page_notes).values(row))


def read_note(database: Database, digest: str) -> str | None:
    current = (page_notes.c.digest == digest) & (page_notes.c.expires_at > now())
    with database.read() as connection:
        return connection.scalar(select(page_notes.c.content).where(current))


def take_note(database: Database, digest: str) -> str | None:
    """Only one reader gets it."""
    if read_note(database, digest) is None:  # most pages have none, and need not wait to write
        return None
    with database.write() as connection:
        taken = delete(page_notes).where(page_notes.c.digest == digest)
        return connection.scalar(taken.returning(page_notes.c.content))
