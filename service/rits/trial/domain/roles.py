"""Who is calling, and the groups of roles that routes and rules share."""

import getpass
from functools import lru_cache
from typing import NamedTuple

from rits.design.values import normalize_label
from rits.schemas.terms import Role
from rits.trial.domain.events import Actor

COMMAND_LINE = "command line"

IN_THE_TRIAL = tuple(role for role in Role if role != Role.ADMIN)
SEE_EVERYTHING = (Role.STATISTICIAN, Role.AUDITOR)
SEE_THE_ARM = (Role.IRT, Role.PHARMACIST, *SEE_EVERYTHING)
SEE_KITS_ARMS = (Role.SUPPLY, *SEE_EVERYTHING)
ENTER_DATA = (Role.IRT, Role.EDC)
ENROL = (*ENTER_DATA, Role.COORDINATOR)
LIST_PARTICIPANTS = (*ENTER_DATA, *SEE_EVERYTHING, Role.COORDINATOR, Role.MANAGER)
LOOK_UP = (*ENTER_DATA, *SEE_EVERYTHING, Role.PHARMACIST, Role.COORDINATOR)
TRANSFER = (*ENTER_DATA, Role.MANAGER)
HANDLE_KITS = (Role.COORDINATOR, Role.PHARMACIST, Role.SUPPLY)
WORK_AT_SITES = (*ENROL, Role.PHARMACIST, Role.INVESTIGATOR)


class RequestKey(NamedTuple):
    """A caller's idempotency key, and a digest of the request that it came with."""

    key: str
    fingerprint: str


class Caller(NamedTuple):
    """The holder of a key, or with no key and no role, someone at the command line."""

    trial: str
    name: str
    key: str | None = None
    role: Role | None = None
    site: str | None = None
    mode: str | None = None
    user: str | None = None  # the person whom the calling system names
    request: RequestKey | None = None

    @classmethod
    def operator(cls, trial: str = "", user: str | None = None) -> "Caller":
        return cls(trial, COMMAND_LINE, user=user or _login())

    @property
    def actor(self) -> Actor:
        """As the log records it."""
        return _actor(self.key, self.name, self.role, self.user)

    def reaches(self, site: str | None) -> bool:
        return self.site is None or same_site(site, self.site)


@lru_cache(maxsize=1024)
def _actor(key: str | None, name: str, role: Role | None, user: str | None) -> Actor:
    return Actor(key=key, name=name, role=role, user=user)


def same_site(one: str | None, other: str | None) -> bool:
    return normalize_label(one or "") == normalize_label(other or "")


def _login() -> str | None:
    try:
        return getpass.getuser() or None
    except (KeyError, OSError):  # a container's user may have no name
        return None
