"""The event log. Each event's body holds the hash of the one before; docs/bundle.md has the format.

The hash is of the stored text, so no change of JSON library or database can alter it.
"""

import hashlib
import secrets
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json
from sqlalchemy import Connection, select

from rits.design.values import format_time
from rits.errors import Damaged, SchemaMismatch
from rits.store.tables import events

FORMAT = 1


class Head(NamedTuple):
    """A place in the chain. Written as `number:hash`, it is a receipt."""

    number: int
    hash: str

    def __str__(self) -> str:
        return f"{self.number}:{self.hash}"


START = Head(0, "0" * 64)


class Sealed(NamedTuple):
    """An event as it is stored."""

    number: int
    kind: str
    body: str
    hash: str


class Event(NamedTuple):
    number: int
    kind: str
    at: str
    actor: dict[str, Any]
    reason: str | None
    data: dict[str, Any]
    hash: str

    @property
    def receipt(self) -> str:
        return str(Head(self.number, self.hash))


def now() -> str:
    return format_time(datetime.now(UTC))


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def seal(
    trial: str,
    previous: Head,
    kind: str,
    actor: dict[str, Any],
    reason: str | None,
    data: dict[str, Any],
) -> tuple[Sealed, Event]:
    number, at = previous.number + 1, now()
    body = to_json(
        {
            "format": FORMAT,
            "trial": trial,
            "number": number,
            "previous": previous.hash,
            "at": at,
            "kind": kind,
            "actor": actor,
            "reason": reason,
            "data": data,
            # So that a blinded holder of receipts cannot test guesses at what lies between them.
            "nonce": secrets.token_hex(16),
        },
        ensure_ascii=True,  # so that the database's encoding cannot matter
    ).decode()
    digest = sha256(body)
    return Sealed(number, kind, body, digest), Event(number, kind, at, actor, reason, data, digest)


def unseal(sealed: Sealed, parsed: Any = None) -> Event:
    try:
        body = parsed or from_json(sealed.body)
        version = body["format"]
        if version == FORMAT:
            fields = (body["kind"], body["at"], body["actor"], body["reason"], body["data"])
            return Event(sealed.number, *fields, sealed.hash)
    except (KeyError, TypeError, ValueError):
        raise Damaged.at_event(sealed.number) from None
    raise SchemaMismatch(f"Event {sealed.number} has format {version}; install a newer version.")


def read_events(
    connection: Connection,
    trial: str,
    *,
    kinds: Collection[str] = (),
    after: int | None = None,
    until: int | None = None,
    limit: int | None = None,
) -> Iterator[Sealed]:
    query = select(events.c.number, events.c.kind, events.c.body, events.c.hash)
    query = query.where(events.c.trial_id == trial).order_by(events.c.number).limit(limit)
    if kinds:
        query = query.where(events.c.kind.in_(kinds))
    if after is not None:
        query = query.where(events.c.number > after)
    if until is not None:
        query = query.where(events.c.number <= until)
    return map(Sealed._make, connection.execute(query).all())
