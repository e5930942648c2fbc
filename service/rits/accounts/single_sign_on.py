"""Signing in on the provider's word. It makes no account: only those who were invited get in."""

import time
from contextlib import suppress
from datetime import timedelta
from typing import NamedTuple

from pydantic import TypeAdapter
from sqlalchemy import Connection

from rits.accounts import invitations, messages, records, sessions, tokens
from rits.accounts.fields import PersonName, parse_address
from rits.accounts.records import Account
from rits.accounts.sessions import Session
from rits.errors import Unauthenticated
from rits.store.database import Database
from rits.store.event_log import from_now

_NOT_INVITED = "Your organization vouches for no address that has been invited here."


class Identity(NamedTuple):
    subject: str  # with the issuer, since each numbers its own people
    verified_address: str | None
    name: str | None
    signed_in_at: float | None  # seconds since 1970


def sign_in(database: Database, identity: Identity, current: Session | None) -> str:
    """The session's token. Someone who was signed in already keeps their place, confirmed anew."""
    # The provider may have let them through on a sign-in of its own from hours ago.
    age = timedelta(seconds=max(time.time() - (identity.signed_in_at or 0), 0))
    fresh_for = sessions.FRESH - age
    with database.write() as connection:
        account = records.find(connection, provider_subject=identity.subject)
        account = account or _join(connection, database, identity)
        if current and current.account == account:
            token = sessions.renew(connection, current, fresh_until=from_now(fresh_for))
        else:
            token = sessions.start(connection, account, fresh_for)
    records.log("provider accepted", account)
    invitations.accept_all(database, account)
    return token


def _join(connection: Connection, database: Database, identity: Identity) -> Account:
    """The first time, the address finds the account. After that only the subject does, because
    an organization may give an address to someone new.
    """
    account = None
    with suppress(ValueError):
        account = records.find(connection, address=parse_address(str(identity.verified_address)))
    if account is None or not _is_awaited(connection, account):
        records.log("provider refused", account)
        raise Unauthenticated(_NOT_INVITED)
    if account.password_hash:
        # It goes, so that leaving the organization closes every way in.
        sessions.end_all(connection, account)
        tokens.drop(connection, "reset", account.id)
        messages.tell_of_change(connection, database.settings, account, messages.JOINED_PROVIDER)
    name = account.name or _name(identity) or f"Person {account.id}"
    return records.change(
        connection, account, provider_subject=identity.subject, password_hash=None, name=name
    )


def _is_awaited(connection: Connection, account: Account) -> bool:
    if account.provider_subject:
        return False
    return bool(account.password_hash or tokens.grants_invited_to(connection, account.id))


def _name(identity: Identity) -> str | None:
    with suppress(ValueError):
        return str(TypeAdapter(PersonName).validate_python(identity.name))
    return None
