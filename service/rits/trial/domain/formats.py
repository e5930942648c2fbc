"""Events to stored text and back: one writer, and a reader for each format ever written."""

import secrets
from collections.abc import Callable
from functools import cache, partial
from typing import Annotated, Any, Generic, TypeVar, get_args

from pydantic import Field, ValidationError
from pydantic_core import from_json

from rits.errors import Damaged, SchemaMismatch, printable
from rits.schemas.terms import ArmAction, Kind, ParticipantAction
from rits.store.event_log import Content, Sealed, ascii_json
from rits.trial.domain.events import (
    Actor,
    ArmDecision,
    Event,
    EventData,
    FollowUp,
    KitsMarked,
    ParticipantDecision,
    TrialDecision,
)
from rits.trial.domain.events.base import Count, Digest, Moment, Stored, Text
from rits.trial.domain.roles import SITE_STAFF

DataT = TypeVar("DataT")
_MODELS = {model.kind.value: model for model in get_args(EventData)}
_DECISIONS = dict.fromkeys(get_args(ArmAction), ArmDecision) | dict.fromkeys(
    get_args(ParticipantAction), ParticipantDecision
)


class Malformed(Exception):
    """The stored text is not an event. The message names the field and the cause."""


class Body(Stored, Generic[DataT]):
    format: Count
    trial: Text
    number: Count
    previous: Digest
    at: Moment
    kind: Text
    actor: Actor
    reason: Text | None
    data: DataT
    nonce: Annotated[str, Field(pattern="^[0-9a-f]{32}$")]


def _format_of(actor: Actor, data: EventData) -> int:
    is_by_site = actor.role in SITE_STAFF and isinstance(data, FollowUp)
    if is_by_site or (actor.role is None and isinstance(data, KitsMarked)):
        return 3  # a reader of the older formats would call it forged
    return max(data.format, actor.format)


def encode(actor: Actor, reason: str | None, data: EventData) -> Content:
    fields = {"kind": data.kind, "actor": actor, "reason": reason, "data": data}
    # The nonce stops a blinded holder of receipts from testing guesses at what lies between them.
    text = ascii_json(fields | {"nonce": secrets.token_hex(16)})
    return Content(_format_of(actor, data), data.kind.value, text)


def decode(sealed: Sealed) -> Event:
    try:
        return as_event(read_body(from_json(sealed.body)), sealed.hash)
    except (Malformed, TypeError, ValueError):
        raise Damaged.at_event(sealed.number) from None


def as_event(body: Body[EventData], digest: str) -> Event:
    return Event(body.number, body.at, body.actor, body.reason, body.data, digest)


def read_body(parsed: Any) -> Body[EventData]:
    version = parsed.get("format") if isinstance(parsed, dict) else None
    if type(version) is not int or version < 1:
        raise Malformed("`format`: expected a whole number from 1")
    if version not in READERS:
        number = printable(str(parsed.get("number")))
        raise SchemaMismatch(f"Event {number} has format {version}; install a newer version.")
    return READERS[version](parsed)


def _read_as_written(version: int, parsed: dict[str, Any]) -> Body[EventData]:
    try:
        body: Body[EventData] = _body_of(_model_of(parsed)).model_validate(parsed)
    except ValidationError as error:
        first = error.errors()[0]
        raise Malformed(f"`{'.'.join(map(str, first['loc']))}`: {first['msg']}") from None
    if (due := _format_of(body.actor, body.data)) != version:
        raise Malformed(f"`format`: such an event is written in format {due}")
    return body


def _model_of(parsed: dict[str, Any]) -> type[EventData]:
    kind, data = str(parsed.get("kind")), parsed.get("data")
    if kind not in _MODELS:
        raise Malformed("`kind`: not a kind of event")
    if kind == Kind.DECISION and isinstance(data, dict):
        return _DECISIONS.get(str(data.get("action")), TrialDecision)
    model: type[EventData] = _MODELS[kind]
    return model


@cache
def _body_of(model: Any) -> Any:
    return Body[model]


# Formats 2 and 3 only add kinds, fields and values, so today's models hold each as it was written.
# A format that changes a field must give the older ones a reader that converts it.
READERS: dict[int, Callable[[dict[str, Any]], Body[EventData]]] = {
    1: partial(_read_as_written, 1),
    2: partial(_read_as_written, 2),
    3: partial(_read_as_written, 3),
}
