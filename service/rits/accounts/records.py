"""The table of accounts."""

import logging
import secrets
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, select, text, update

from rits.store.event_log import now
from rits.store.tables import accounts

logger = logging.getLogger("rits.accounts")
logger.addHandler(logging.NullHandler())

_ADD = text(
    "INSERT INTO accounts (id, address, created_at, last_step) VALUES (:id, :address, :at, 0) "
    "ON CONFLICT (address) DO NOTHING"
)


@dataclass(frozen=True)
class Account:
    """Its holder signs in with a password or through the provider, and never both."""

    id: str  # random, and all that a trial's log knows of the account
    address: str
    name: str | None
    created_at: str
    password_hash: str | None = field(repr=False)
    provider_subject: str | None
    authenticator_secret: str | None = field(repr=False)
    last_step: int  # of the last code that was taken from the authenticator

    @property
    def is_claimed(self) -> bool:
        return bool(self.password_hash or self.provider_subject)


def find(connection: Connection, **equal: str) -> Account | None:
    row = connection.execute(select(accounts).filter_by(**equal)).first()
    return Account(*row) if row else None


def get(connection: Connection, account_id: str, lock: bool = False) -> Account:
    query = select(accounts).filter_by(id=account_id)
    return Account(*connection.execute(query.with_for_update() if lock else query).one())


def find_or_add(connection: Connection, address: str) -> Account:
    connection.execute(_ADD, {"id": f"p{secrets.token_hex(8)}", "address": address, "at": now()})
    return Account(*connection.execute(select(accounts).filter_by(address=address)).one())


def change(connection: Connection, account: Account, **values: Any) -> Account:
    changing = update(accounts).filter_by(id=account.id).values(values)
    return Account(*connection.execute(changing.returning(accounts)).one())


def log(what: str, account: Account | None) -> None:
    """For the server's log, since it belongs to no trial. The id stands in for the address."""
    logger.info(what, extra={"fields": {"person": account.id if account else None}})
