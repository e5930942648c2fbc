"""Keys: random, shown once, stored hashed."""

import secrets
from typing import NamedTuple

from sqlalchemy import Connection

from rits.errors import AlreadyIssued, Invalid, NotFound
from rits.schemas.base import ReplyWarning
from rits.schemas.terms import Role
from rits.schemas.trials import Key, NewKey
from rits.store.database import Database
from rits.store.event_log import now, sha256
from rits.trial.domain.events import KeyIssued, KeyRevoked
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.access import check_key
from rits.trial.persistence import keys as stored
from rits.trial.persistence.replies import claim_request
from rits.trial.persistence.transaction import Transaction, open_transaction

_UNKNOWN_SITE = ReplyWarning(
    code="unknown_site",
    message="This site is not in the trial's register, so the key reaches nobody until it is.",
)


class GeneratedKey(NamedTuple):
    secret: str
    issued: KeyIssued  # what is logged and stored


def authenticate(database: Database, secret: str) -> Caller:
    # 256 random bits cannot be guessed, so a fast hash is enough.
    with database.read(snapshot=False) as connection:
        return stored.holder_of_secret(connection, sha256(secret))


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
    key = generate_key(role, name, site, expires_at)
    check_key(key.issued, caller.trial)
    if expires_at is not None and expires_at <= now():
        raise Invalid.at("expires_at", "expected a time in the future", expires_at)
    if not caller.trial:
        with database.write() as connection:
            at = stored.note_admin(connection, caller, key.issued, reason)
            return _store(connection, None, key, at)
    with open_transaction(database, caller) as transaction:
        require_first_time(transaction.connection, caller, f"It issued key {key.issued.id}.")
        transaction.load_sites()
        is_unknown = (
            site and transaction.design.sites == "registered" and not transaction.state.site(site)
        )
        issued = add_key(transaction, key, reason)
    return issued.model_copy(update={"warnings": [_UNKNOWN_SITE]}) if is_unknown else issued


def require_first_time(connection: Connection, caller: Caller, outcome: str) -> None:
    if first := claim_request(connection, caller, outcome):
        raise AlreadyIssued(f"{AlreadyIssued.__doc__} {first}")


def generate_key(
    role: Role, name: str | None = None, site: str | None = None, expires_at: str | None = None
) -> GeneratedKey:
    secret = f"rits_{secrets.token_urlsafe(32)}"
    issued = KeyIssued(
        id=f"k{secrets.token_hex(6)}",
        digest=sha256(secret),
        role=role,
        name=name or role.value,
        site=site,
        expires_at=expires_at,
    )
    return GeneratedKey(secret, issued)


def add_key(transaction: Transaction, key: GeneratedKey, reason: str | None = None) -> NewKey:
    event = transaction.append(key.issued, reason)
    return _store(transaction.connection, transaction.caller.trial, key, event.at)


def _store(connection: Connection, trial: str | None, key: GeneratedKey, at: str) -> NewKey:
    stored.insert_key(connection, trial, key.issued, at)
    shown = {"trial": trial, "created_at": at, "key": key.secret}
    return NewKey.model_validate(dict(key.issued) | shown)


def revoke_key(database: Database, caller: Caller, key_id: str, reason: str) -> Key:
    """Revoking a key again changes nothing."""
    revoked, caller = KeyRevoked(id=key_id), caller._replace(request=None)
    with database.write() as connection:
        if (key := stored.find_key(connection, key_id)) is None:
            raise NotFound.at("key", "no key has this id", key_id)
        trial = Transaction(connection, caller._replace(trial=key.trial)) if key.trial else None
        key = stored.find_key(connection, key_id, lock=True) or key
        if key.revoked_at:
            return key
        if trial:
            at = trial.append(revoked, reason).at
        else:
            at = stored.note_admin(connection, caller, revoked, reason)
        stored.set_revoked(connection, key_id, at)
        if trial:
            trial.save()
    return key.model_copy(update={"revoked_at": at})


def list_keys(database: Database, trial: str | None = None) -> list[Key]:
    with database.read() as connection:
        return stored.read_keys(connection, trial)
