"""A person's role in a trial, from the invitation to the removal."""

from typing import Literal, NamedTuple

from rits.schemas.terms import Role
from rits.trial.domain.events import Event, GrantEvent, RoleAccepted, RoleGranted


class Grant(NamedTuple):
    id: str
    person: str  # the account's id
    name: str | None  # unknown until it is accepted, unless the inviter gave it
    role: Role
    site: str | None
    granted_at: str
    accepted_at: str | None = None
    removed_at: str | None = None

    @property
    def status(self) -> Literal["invited", "active", "removed"]:
        return "removed" if self.removed_at else "active" if self.accepted_at else "invited"

    @property
    def is_invited(self) -> bool:
        return self.status == "invited"

    @property
    def is_held(self) -> bool:
        return self.status == "active"


def grant_after(grants: dict[str, Grant], data: GrantEvent, event: Event) -> Grant:
    """The one that this event makes or changes."""
    if isinstance(data, RoleGranted):
        return Grant(data.id, data.person, data.name, data.role, data.site, event.at)
    if isinstance(data, RoleAccepted):
        return grants[str(event.actor.key)]._replace(name=event.actor.name, accepted_at=event.at)
    return grants[data.id]._replace(removed_at=event.at)
