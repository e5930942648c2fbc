"""Random secrets that stand for an account: links, recovery codes and the marks of known browsers.

Each has at least 120 random bits, so it cannot be guessed and a fast hash is enough to store it.
"""

import secrets
from datetime import timedelta
from typing import Literal, NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select

from rits.store.event_log import from_now, now, sha256
from rits.store.tables import account_tokens as tokens

Purpose = Literal["invitation", "reset", "recovery", "browser"]

LIFETIME: dict[Purpose, timedelta] = {
    "invitation": timedelta(days=7),
    "reset": timedelta(minutes=30),
    "browser": timedelta(days=400),  # as long as a browser keeps a cookie
}


class Token(NamedTuple):
    account_id: str
    grant_id: str | None  # of an invitation


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def add(
    connection: Connection,
    purpose: Purpose,
    secret: str,
    account_id: str,
    grant_id: str | None = None,
) -> None:
    connection.execute(delete(tokens).filter_by(account_id=account_id).where(~_is_current()))
    expires_at = from_now(LIFETIME[purpose]) if purpose in LIFETIME else None
    row = {"digest": sha256(secret), "purpose": purpose, "expires_at": expires_at}
    connection.execute(insert(tokens).values(**row, account_id=account_id, grant_id=grant_id))


def find(connection: Connection, purpose: Purpose, secret: str) -> Token | None:
    query = select(tokens.c.account_id, tokens.c.grant_id).where(_is(purpose, secret))
    row = connection.execute(query).first()
    return Token(*row) if row else None


def spend(connection: Connection, purpose: Purpose, secret: str) -> bool:
    """True once only, however many try at the same moment."""
    return connection.execute(delete(tokens).where(_is(purpose, secret))).rowcount == 1


def count(connection: Connection, purpose: Purpose, account_id: str) -> int:
    query = select(func.count()).select_from(tokens).where(_is_current())
    return connection.scalar(query.filter_by(purpose=purpose, account_id=account_id)) or 0


def grants_invited_to(connection: Connection, account_id: str) -> set[str]:
    query = select(tokens.c.grant_id).filter_by(purpose="invitation", account_id=account_id)
    return set(connection.scalars(query.where(_is_current())))


def drop(connection: Connection, purpose: Purpose, account_id: str) -> None:
    connection.execute(delete(tokens).filter_by(purpose=purpose, account_id=account_id))


def _is(purpose: Purpose, secret: str) -> ColumnElement[bool]:
    return (tokens.c.digest == sha256(secret)) & (tokens.c.purpose == purpose) & _is_current()


def _is_current() -> ColumnElement[bool]:
    return tokens.c.expires_at.is_(None) | (tokens.c.expires_at > now())
