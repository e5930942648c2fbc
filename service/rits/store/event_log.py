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


class Content(NamedTuple):
    """What an event says, before it has a place in the chain."""

    kind: str
    json: str


class Sealed(NamedTuple):
    """An event as it is stored."""

    number: int
    kind: str
    body: str
    hash: str

    @property
    def head(self) -> Head:
        return Head(self.number, self.hash)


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


def compose(kind: str, actor: dict[str, Any], reason: str | None, data: dict[str, Any]) -> Content:
    # The nonce stops a blinded holder of receipts from testing guesses at what lies between them.
    fields = {"kind": kind, "actor": actor, "reason": reason, "data": data}
    return Content(kind, _ascii_json(fields | {"nonce": secrets.token_hex(16)}))


def seal(trial: str, previous: Head, at: str, content: Content) -> Sealed:
    number = previous.number + 1
    place = {
        "format": FORMAT,
        "trial": trial,
        "number": number,
        "previous": previous.hash,
        "at": at,
    }
    body = f"{_ascii_json(place)[:-1]},{content.json[1:]}"  # the two objects as one
    return Sealed(number, content.kind, body, sha256(body))


def _ascii_json(fields: dict[str, Any]) -> str:
    """So that the database's encoding cannot matter."""
    return to_json(fields, ensure_ascii=True).decode()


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
