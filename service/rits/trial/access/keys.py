"""Keys: random, shown once, stored hashed."""

import secrets
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, insert, select, update

from rits.errors import Invalid, NotFound, Unauthenticated
from rits.schemas.terms import Kind, Role
from rits.schemas.trials import Key, NewKey
from rits.store.database import Database
from rits.store.event_log import now, sha256
from rits.store.tables import admin_events, keys, trials
from rits.trial.domain.roles import WORK_AT_SITES, Caller
from rits.trial.persistence.transaction import Transaction, open_transaction, require_current_key


class Minted(NamedTuple):
    secret: str
    data: dict[str, Any]  # what is logged and stored


_KEYS = select(
    *keys.c["id", "role", "name", "site", "expires_at", "created_at", "revoked_at"],
    keys.c.trial_id.label("trial"),
)


def find_caller(connection: Connection, which: ColumnElement[bool]) -> Caller:
    """The holder of the key that `which` selects, if it is still good."""
    query = _KEYS.add_columns(trials.c.mode).outerjoin(trials).where(which)
    key = connection.execute(query).first()
    if key is None:
        raise Unauthenticated
    require_current_key(key.revoked_at, key.expires_at)
    return Caller(key.trial or "", key.name, key.id, Role(key.role), key.site, key.mode)


def authenticate(database: Database, secret: str) -> Caller:
    # 256 random bits cannot be guessed, so a fast hash is enough.
    with database.read() as connection:
        return find_caller(connection, keys.c.digest == sha256(secret))


def issue_key(
    database: Database,
    caller: Caller,
    role: Role,
    name: str | None = None,
    site: str | None = None,
    expires_at: str | None = None,
    reason: str | None = None,
) -> NewKey:
    """A key for `caller.trial`, or with no trial, an admin key."""
    if (role == Role.ADMIN) == bool(caller.trial):
        raise Invalid.at("role", "an admin key has no trial, and every other key needs one", role)
    if site is not None and role not in WORK_AT_SITES:
        raise Invalid.at("site", f"only {', '.join(WORK_AT_SITES)} keys have a site", site)
    if expires_at is not None and expires_at <= now():
        raise Invalid.at("expires_at", "expected a time in the future", expires_at)
    minted = mint(role, name, site, expires_at)
    if caller.trial:
        with open_transaction(database, caller) as transaction:
            return add_key(transaction, minted, reason)
    with database.write() as writer:
        at = note_admin(writer.connection, caller, Kind.KEY_ISSUED, minted.data, reason)
        return _store(writer.connection, None, minted, at)


def mint(
    role: Role, name: str | None = None, site: str | None = None, expires_at: str | None = None
) -> Minted:
    secret = f"rits_{secrets.token_urlsafe(32)}"
    identity = {"id": f"k{secrets.token_hex(6)}", "digest": sha256(secret), "role": role.value}
    terms = {"name": name or role.value, "site": site, "expires_at": expires_at}
    return Minted(secret, identity | terms)


def add_key(transaction: Transaction, minted: Minted, reason: str | None = None) -> NewKey:
    event = transaction.append(Kind.KEY_ISSUED, minted.data, reason)
    return _store(transaction.connection, transaction.caller.trial, minted, event.at)


def _store(connection: Connection, trial: str | None, minted: Minted, at: str) -> NewKey:
    secret, data = minted
    connection.execute(insert(keys).values(**data, trial_id=trial, created_at=at))
    return NewKey.model_validate(data | {"trial": trial, "created_at": at, "key": secret})


def revoke_key(database: Database, caller: Caller, key_id: str, reason: str) -> Key:
    """Revoking a key again changes nothing."""
    this = keys.c.id == key_id
    with database.write() as writer:
        connection = writer.connection
        found = connection.execute(_KEYS.where(this)).first()
        if found is None:
            raise NotFound.at("key", "no key has this id", key_id)
        transaction = (
            Transaction(writer, caller._replace(trial=found.trial)) if found.trial else None
        )
        if connection.scalar(select(keys.c.revoked_at).where(this).with_for_update()) is None:
            if transaction:
                at = transaction.append(Kind.KEY_REVOKED, {"id": key_id}, reason).at
            else:
                at = note_admin(connection, caller, Kind.KEY_REVOKED, {"id": key_id}, reason)
            connection.execute(update(keys).where(this).values(revoked_at=at))
        revoked = Key.model_validate(connection.execute(_KEYS.where(this)).one()._asdict())
        if transaction:
            transaction.commit()
    return revoked


def list_keys(database: Database, trial: str | None = None) -> list[Key]:
    query = _KEYS.order_by(keys.c.created_at)
    with database.read() as connection:
        rows = connection.execute(query.where(keys.c.trial_id == trial) if trial else query)
        return [Key.model_validate(row._asdict()) for row in rows]


def note_admin(
    connection: Connection,
    caller: Caller,
    kind: Kind,
    data: dict[str, Any],
    reason: str | None = None,
) -> str:
    """Record what belongs to no trial's chain, and return its time."""
    at = now()
    body = {"at": at, "kind": kind, "actor": caller.actor, "reason": reason, "data": data}
    connection.execute(insert(admin_events).values(body=body))
    return at
