"""The tables of keys, of browser sessions, and of what admin keys do outside any trial."""

from typing import Any

from sqlalchemy import Connection, Executable, bindparam, delete, insert, select, update

from rits.errors import Unauthenticated
from rits.schemas.terms import Role
from rits.schemas.trials import Key
from rits.store.event_log import now
from rits.store.tables import admin_events, keys, sessions, trials
from rits.trial.domain.events import EventData, KeyIssued
from rits.trial.domain.roles import Caller
from rits.trial.persistence.clock import time_for_expiry

_KEYS = select(
    *keys.c["id", "role", "name", "site", "expires_at", "created_at", "revoked_at"],
    keys.c.trial_id.label("trial"),
)
_HOLDERS = _KEYS.add_columns(trials.c.mode, trials.c.latest_at).outerjoin(trials)
_HOLDER_BY_DIGEST = _HOLDERS.where(keys.c.digest == bindparam("which"))
_HOLDER_BY_ID = _HOLDERS.where(keys.c.id == bindparam("which"))
_TERM = select(keys.c.revoked_at, keys.c.expires_at).where(keys.c.id == bindparam("id"))


def require_current_key(connection: Connection, key_id: str, at: str) -> None:
    _require_current(connection.execute(_TERM, {"id": key_id}).first(), at)


def _require_current(key: Any, at: str) -> None:
    if key is None or key.revoked_at or (key.expires_at and key.expires_at <= at):
        raise Unauthenticated


def holder_of_secret(connection: Connection, digest: str) -> Caller:
    return _holder(connection, _HOLDER_BY_DIGEST, digest)


def holder_of_session(connection: Connection, digest: str, at: str) -> Caller:
    current = (sessions.c.digest == digest) & (sessions.c.expires_at > at)
    if (session := connection.execute(select(sessions).where(current)).first()) is None:
        raise Unauthenticated
    return _holder(connection, _HOLDER_BY_ID, session.key_id)._replace(user=session.person)


def _holder(connection: Connection, query: Executable, which: str) -> Caller:
    if (key := connection.execute(query, {"which": which}).first()) is None:
        raise Unauthenticated
    latest_at = key.latest_at or ""  # an admin key has no trial
    _require_current(key, time_for_expiry(key.trial, now(), latest_at))
    return Caller(key.trial or "", key.name, key.id, Role(key.role), key.site, key.mode)


def read_keys(connection: Connection, trial: str | None = None) -> list[Key]:
    query = _KEYS.order_by(keys.c.created_at, keys.c.role)
    rows = connection.execute(query.where(keys.c.trial_id == trial) if trial else query)
    return [Key.model_validate(row._asdict()) for row in rows]


def find_key(connection: Connection, key_id: str, lock: bool = False) -> Key | None:
    query = _KEYS.where(keys.c.id == key_id)
    row = connection.execute(query.with_for_update() if lock else query).first()
    return Key.model_validate(row._asdict()) if row else None


def insert_key(connection: Connection, trial: str | None, key: KeyIssued, at: str) -> None:
    row = key.model_dump(mode="json")
    connection.execute(insert(keys).values(**row, trial_id=trial, created_at=at))


def set_revoked(connection: Connection, key_id: str, at: str) -> None:
    connection.execute(update(keys).where(keys.c.id == key_id).values(revoked_at=at))


def insert_session(connection: Connection, digest: str, caller: Caller, expires_at: str) -> None:
    connection.execute(delete(sessions).where(sessions.c.expires_at <= now()))
    row = {"digest": digest, "key_id": caller.key, "person": caller.user, "expires_at": expires_at}
    connection.execute(insert(sessions).values(row))


def delete_session(connection: Connection, digest: str) -> None:
    connection.execute(delete(sessions).where(sessions.c.digest == digest))


def note_admin(
    connection: Connection, caller: Caller, data: EventData, reason: str | None = None
) -> str:
    """Record what belongs to no trial's log, and return its time."""
    at = now()
    body = {"at": at, "kind": data.kind, "actor": caller.actor, "reason": reason, "data": data}
    connection.execute(insert(admin_events).values(body=body))
    return at


def read_admin_events(connection: Connection) -> list[dict[str, Any]]:
    rows = connection.execute(select(admin_events).order_by(admin_events.c.number))
    return [{"number": row.number, "hash": "", **row.body} for row in rows]
