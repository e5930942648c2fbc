"""Browser sessions. They live in the database, so any worker can serve any request."""

import secrets
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from sqlalchemy import delete, insert, select

from rits.design.values import format_time
from rits.errors import Unauthenticated
from rits.schemas.terms import Kind
from rits.store.database import Database
from rits.store.event_log import now, sha256
from rits.store.tables import keys, sessions
from rits.trial.access.keys import find_caller
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import open_transaction

LIFETIME = timedelta(hours=2)


def sign_in(database: Database, caller: Caller) -> str:
    """The session's token, which is stored only as a hash."""
    token = secrets.token_urlsafe(32)
    expires_at = format_time(datetime.now(UTC) + LIFETIME)
    with open_transaction(database, caller) as transaction:
        transaction.append(Kind.READ, {"what": "sign-in"})
        transaction.connection.execute(delete(sessions).where(sessions.c.expires_at <= now()))
        transaction.connection.execute(
            insert(sessions).values(
                digest=sha256(token), key_id=caller.key, person=caller.user, expires_at=expires_at
            )
        )
    return token


def resume(database: Database, token: str) -> Caller | None:
    """The session's holder, unless it has ended or its key has."""
    current = (sessions.c.digest == sha256(token)) & (sessions.c.expires_at > now())
    with database.read() as connection, suppress(Unauthenticated):
        if session := connection.execute(select(sessions).where(current)).first():
            caller = find_caller(connection, keys.c.id == session.key_id)
            return caller._replace(user=session.person)
    return None


def sign_out(database: Database, token: str) -> None:
    with database.write() as writer:
        writer.connection.execute(delete(sessions).where(sessions.c.digest == sha256(token)))
