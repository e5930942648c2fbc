"""Who wrote each event: a key or a person that the log had let in, or the command line."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from rits.schemas.terms import Role
from rits.trial.domain.events import Actor, Event, KeyIssued, KeyRevoked
from rits.trial.domain.grants import Grant
from rits.trial.domain.roles import COMMAND_LINE, Caller
from rits.trial.verification.discrepancy import Discrepancy, require

# An event of format 1 may be timed a little after its key was checked.
GRACE = timedelta(minutes=5)


def is_well_after(at: str, other: str) -> bool:
    return datetime.fromisoformat(at) - datetime.fromisoformat(other) > GRACE


class Actors:
    def __init__(self, trial: str) -> None:
        self._trial = trial
        self._issued: dict[str, KeyIssued] = {}
        self._created_at: dict[str, str] = {}
        self._revoked_at: dict[str, str] = {}
        self._digests: set[str] = set()
        # Admin keys are issued outside any trial's log, so only a database can vouch for these.
        self.by_admins: list[Event] = []

    def caller_of(self, event: Event, grants: Mapping[str, Grant]) -> Caller:
        actor = event.actor
        if actor.person:
            return self._person(actor, grants.get(str(actor.key)))
        require(not actor.confirmed, "its actor is confirmed, but is not a person")
        if actor.key is None:
            is_operator = actor.role is None and actor.name == COMMAND_LINE
            require(is_operator, "its actor has no key, and is not the command line")
            return Caller(self._trial, actor.name)
        if actor.role == Role.ADMIN and actor.key not in self._issued:
            self.by_admins.append(event)
            return Caller(self._trial, actor.name, actor.key, actor.role)
        if (key := self._issued.get(actor.key)) is None:
            raise Discrepancy("its actor's key was never issued")
        require(actor.role == key.role, f"its actor's key has the role {key.role}")
        require(actor.name == key.name, "its actor's key has another name")
        require(key.id not in self._revoked_at, "its actor's key had been revoked")
        has_expired = key.expires_at and is_well_after(event.at, key.expires_at)
        require(not has_expired, "its actor's key had expired")
        return Caller(self._trial, key.name, key.id, key.role, key.site)

    def _person(self, actor: Actor, grant: Grant | None) -> Caller:
        """The rules hold a person to their grant, as they do in the service."""
        require(actor.user is None, "its actor is a person, and names another")
        caller = Caller(
            self._trial, actor.name, actor.key, actor.role, grant.site if grant else None
        )
        return caller._replace(person=actor.person, confirmed=bool(actor.confirmed))

    def follow(self, event: Event) -> None:
        data = event.data
        if isinstance(data, KeyIssued):
            require(data.id not in self._issued, "a key with its `id` was already issued")
            require(data.digest not in self._digests, "a key with its `digest` was already issued")
            self._issued[data.id], self._created_at[data.id] = data, event.at
            self._digests.add(data.digest)
        elif isinstance(data, KeyRevoked):
            require(data.id in self._issued, "it revokes a key that was never issued")
            require(data.id not in self._revoked_at, "it revokes a key again")
            self._revoked_at[data.id] = event.at

    def rows(self) -> dict[str, dict[str, Any]]:
        """What the table of keys should hold."""
        return {
            key: dict(issued)
            | {"created_at": self._created_at[key], "revoked_at": self._revoked_at.get(key)}
            for key, issued in self._issued.items()
        }
