"""The log as stored. Each event's text holds the hash of the one before.

The hash is of the stored text, so no change of JSON library or database can alter it.
docs/bundle.md has the format.
"""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from pydantic_core import to_json

from rits.design.values import format_time

_BEHIND = ContextVar("behind", default=timedelta())


class Head(NamedTuple):
    """A place in the log. Written as `number:hash`, it is a receipt."""

    number: int
    hash: str

    def __str__(self) -> str:
        return f"{self.number}:{self.hash}"


START = Head(0, "0" * 64)
RECEIPT = re.compile(r"([1-9][0-9]{0,9}):([0-9a-f]{64})")


def event_number(receipt: str) -> int:
    return int(receipt.partition(":")[0])


class Content(NamedTuple):
    """What an event says, before it has a place in the log."""

    format: int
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


def now() -> str:
    return from_now(timedelta())


def from_now(wait: timedelta) -> str:
    return format_time(datetime.now(UTC) - _BEHIND.get() + wait)


@contextmanager
def backdated(by: timedelta) -> Iterator[None]:
    """So that the demo's trial has a past. It holds in this thread alone, and no server uses it."""
    token = _BEHIND.set(by)
    try:
        yield
    finally:
        _BEHIND.reset(token)


def sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def seal(trial: str, previous: Head, at: str, content: Content) -> Sealed:
    number = previous.number + 1
    place = {
        "format": content.format,
        "trial": trial,
        "number": number,
        "previous": previous.hash,
        "at": at,
    }
    body = f"{ascii_json(place)[:-1]},{content.json[1:]}"  # the two objects as one
    return Sealed(number, content.kind, body, sha256(body))


def ascii_json(fields: dict[str, Any]) -> str:
    """So that the database's encoding cannot matter."""
    return to_json(fields, ensure_ascii=True).decode()
