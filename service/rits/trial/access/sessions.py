"""Browser sessions. They live in the database, so any worker can serve any request."""

import secrets
from contextlib import suppress
from datetime import timedelta

from rits.errors import Unauthenticated
from rits.store.database import Database
from rits.store.event_log import from_now, now, sha256
from rits.trial.domain.events import Read
from rits.trial.domain.roles import Caller
from rits.trial.persistence.keys import delete_session, holder_of_session, insert_session
from rits.trial.persistence.transaction import open_transaction

LIFETIME = timedelta(hours=2)


def sign_in(database: Database, caller: Caller) -> str:
    """The session's token, which is stored only as a hash."""
    token = secrets.token_urlsafe(32)
    expires_at = from_now(LIFETIME)
    with open_transaction(database, caller) as transaction:
        transaction.append(Read(what="sign-in"))
        insert_session(transaction.connection, sha256(token), caller, expires_at)
    return token


def resume(database: Database, token: str) -> Caller | None:
    """The session's holder, unless it has ended or its key has."""
    with database.read() as connection, suppress(Unauthenticated):
        return holder_of_session(connection, sha256(token), now())
    return None


def sign_out(database: Database, token: str) -> None:
    with database.write() as connection:
        delete_session(connection, sha256(token))
