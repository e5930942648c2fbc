"""The replies that are kept, so that a request sent again with its Idempotency-Key does nothing."""

from typing import TypeVar

from pydantic import BaseModel
from sqlalchemy import Connection, bindparam, insert, select

from rits.errors import Invalid
from rits.store.database import Database
from rits.store.event_log import sha256
from rits.store.tables import keys, replies
from rits.trial.domain.roles import Caller
from rits.trial.persistence.trials import read_row

ReplyT = TypeVar("ReplyT", bound=BaseModel)
_FIND = select(replies).where(replies.c.digest == bindparam("digest"))
_KEEP = insert(replies)


class Repeated(Exception):
    """This request was carried out before. `reply` is the JSON that it got then."""

    def __init__(self, reply: str, by_another: bool) -> None:
        """`by_another`: the caller names another person than they did the first time."""
        super().__init__()
        self.reply, self.by_another = reply, by_another

    def read(self, model: type[ReplyT]) -> ReplyT:
        return model.model_validate_json(self.reply)


def _digest(caller: Caller, key: str) -> str:
    """Each API key has idempotency keys of its own, so none can fetch another's reply."""
    return sha256(f"{caller.key} {key}")


def find_repeat(connection: Connection, caller: Caller) -> Repeated | None:
    """Raise it only after a commit under the trial's lock: the first reply may have been committed
    without reaching a synchronous standby, and that later commit waits until it has.
    """
    if (request := caller.request) is None:
        return None
    earlier = connection.execute(_FIND, {"digest": _digest(caller, request.key)}).first()
    if earlier is None and request.quoted:  # version 0.2 kept the quotes as part of the key
        earlier = connection.execute(_FIND, {"digest": _digest(caller, request.quoted)}).first()
    if earlier and earlier.fingerprint != request.fingerprint:
        message = "this key was already used for a different request; send a new one with each"
        raise Invalid.at("Idempotency-Key", message, request.key)
    return Repeated(earlier.reply, earlier.person != (caller.user or "")) if earlier else None


def keep_reply(connection: Connection, caller: Caller, reply: str) -> None:
    if request := caller.request:
        row = {"digest": _digest(caller, request.key), "fingerprint": request.fingerprint}
        connection.execute(_KEEP, row | {"reply": reply, "person": caller.user or ""})


def require_new_request(database: Database, caller: Caller) -> None:
    """For a command that does its work, and may refuse, before it takes the lock."""
    if caller.request:
        with database.write(caller.trial) as connection:
            read_row(connection, caller.trial, lock=True)
            repeat = find_repeat(connection, caller)
        if repeat:
            raise repeat


def claim_request(connection: Connection, caller: Caller, outcome: str) -> str | None:
    """For an admin's command, whose reply holds secrets that are never stored. Keeps a sentence
    on its outcome instead, or returns the one that was kept by the first such request.
    """
    if caller.request is None:
        return None
    # No one trial's lock orders an admin's requests.
    connection.execute(select(keys.c.id).where(keys.c.id == caller.key).with_for_update())
    if repeat := find_repeat(connection, caller):
        return repeat.reply
    keep_reply(connection, caller, outcome)
    return None
