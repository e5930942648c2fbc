"""People's roles. A person is an account's random id and a name; their address is never logged."""

from typing import Annotated

from pydantic import Field

from rits.schemas.terms import Kind
from rits.trial.domain.events.base import AnyRole, Data, Text

GrantId = Annotated[str, Field(pattern="^g[0-9a-f]{12}$")]


class RoleGranted(Data):
    kind, reason_is, since_format = Kind.ROLE_GRANTED, "optional", 3

    id: GrantId
    person: Text
    name: Text | None
    role: AnyRole
    site: Text | None


class RoleAccepted(Data):
    """Its actor says it all: who accepts, which grant, and under which name."""

    kind, reason_is, since_format = Kind.ROLE_ACCEPTED, "absent", 3


class RoleRemoved(Data):
    kind, reason_is, since_format = Kind.ROLE_REMOVED, "optional", 3

    id: GrantId
