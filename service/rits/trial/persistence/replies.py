"""The replies that are kept, so that a request sent again with its Idempotency-Key does nothing."""

from typing import TypeVar

from pydantic import BaseModel
from sqlalchemy import Connection, insert, select

from rits.errors import Invalid
from rits.store.database import Database
from rits.store.event_log import sha256
from rits.store.tables import keys, replies
from rits.trial.domain.roles import Caller
from rits.trial.persistence.locked_rows import ReplyRow

ReplyT = TypeVar("ReplyT", bound=BaseModel)


class Repeated(Exception):
    """This request was carried out before. `reply` is the JSON that it got then."""

    def __init__(self, reply: str) -> None:
        super().__init__()
        self.reply = reply

    def read(self, model: type[ReplyT]) -> ReplyT:
        return model.model_validate_json(self.reply)


def request_digest(caller: Caller) -> str | None:
    """Each API key has idempotency keys of its own, so none can fetch another's reply."""
    return sha256(f"{caller.key} {caller.request.key}") if caller.request else None


def repeat_of(caller: Caller, earlier: ReplyRow) -> Repeated | Invalid:
    assert caller.request is not None
    if earlier.fingerprint == caller.request.fingerprint:
        return Repeated(earlier.reply)
    message = "this key was already used for a different request; send a new one with each"
    return Invalid.at("Idempotency-Key", message, caller.request.key)


def find_reply(connection: Connection, caller: Caller) -> ReplyRow | None:
    query = select(replies.c.fingerprint, replies.c.reply)
    row = connection.execute(query.where(replies.c.digest == request_digest(caller))).first()
    return ReplyRow._make(row) if row else None


def require_new_request(database: Database, caller: Caller) -> None:
    """For a command that does its work, and may refuse, before it takes the lock."""
    if caller.request:
        with database.read() as connection:
            earlier = find_reply(connection, caller)
        if earlier:
            raise repeat_of(caller, earlier)


def claim_request(connection: Connection, caller: Caller, outcome: str) -> str | None:
    """For an admin's command, whose reply holds secrets that are never stored. Keeps a sentence
    on its outcome instead, or returns the one that was kept by the first such request.
    """
    if caller.request is None:
        return None
    # No one trial's lock orders an admin's requests.
    connection.execute(select(keys.c.id).where(keys.c.id == caller.key).with_for_update())
    if earlier := find_reply(connection, caller):
        if isinstance(repeat := repeat_of(caller, earlier), Invalid):
            raise repeat
        return repeat.reply
    row = {"digest": request_digest(caller), "fingerprint": caller.request.fingerprint}
    connection.execute(insert(replies).values(**row, reply=outcome))
    return None
