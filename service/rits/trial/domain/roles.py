"""Who is calling, and the groups of roles that routes and rules share."""

import getpass
from typing import NamedTuple

from rits.design.values import normalize_label
from rits.errors import Forbidden
from rits.schemas.terms import Role
from rits.trial.domain.events import Actor

COMMAND_LINE = "command line"

IN_THE_TRIAL = tuple(role for role in Role if role != Role.ADMIN)
SEE_EVERYTHING = (Role.STATISTICIAN, Role.AUDITOR)
SEE_THE_ARM = (Role.IRT, Role.PHARMACIST, *SEE_EVERYTHING)
SEE_KITS_ARMS = (Role.SUPPLY, *SEE_EVERYTHING)
ENTER_DATA = (Role.IRT, Role.EDC)
ENROL = (*ENTER_DATA, Role.COORDINATOR)
SITE_STAFF = (Role.COORDINATOR, Role.INVESTIGATOR)  # those whom a manager may add and remove
FOLLOW_UP = (*ENTER_DATA, *SITE_STAFF)  # site staff only at a site of their own
# With a packing list, a participant's kit number is their arm.
SEE_WHOSE_KIT = (*FOLLOW_UP, *SEE_EVERYTHING, Role.PHARMACIST)
LIST_PARTICIPANTS = (*FOLLOW_UP, *SEE_EVERYTHING, Role.MANAGER)
LOOK_UP = (*FOLLOW_UP, *SEE_EVERYTHING, Role.PHARMACIST)
TRANSFER = (*ENTER_DATA, Role.MANAGER)
RENAME = (*TRANSFER, Role.COORDINATOR)
HANDLE_KITS = (Role.COORDINATOR, Role.PHARMACIST, Role.SUPPLY)
WORK_AT_SITES = (*ENROL, Role.PHARMACIST, Role.INVESTIGATOR)
UNBLINDED = (*SEE_THE_ARM, Role.SUPPLY)  # an investigator is blinded, but for an emergency


class RequestKey(NamedTuple):
    """A caller's idempotency key, and a digest of the request that it came with."""

    key: str
    fingerprint: str
    quoted: str | None = None  # the key as it was sent, if that was in quotes


class Caller(NamedTuple):
    """The holder of a key; a person in one of their roles; or, with no role, the command line."""

    trial: str
    name: str
    key: str | None = None  # the key's id, or a person's grant's
    role: Role | None = None
    site: str | None = None
    mode: str | None = None
    user: str | None = None  # the person whom the calling system names
    request: RequestKey | None = None
    person: str | None = None  # the id of the account that signed in
    confirmed: bool = False  # whether that person proved who they are again, for this request

    @classmethod
    def operator(cls, trial: str = "", user: str | None = None) -> "Caller":
        return cls(trial, COMMAND_LINE, user=user or _login())

    @property
    def actor(self) -> Actor:
        """As the log records it."""
        return Actor(
            key=self.key,
            name=self.name,
            role=self.role,
            user=self.user,
            person=self.person,
            confirmed=self.confirmed or None,
        )

    @property
    def lacks_own_site(self) -> bool:
        """Site staff with no site of their own may unblind, but may list or follow up nobody."""
        return self.role in SITE_STAFF and self.site is None

    def reaches(self, site: str | None) -> bool:
        return self.site is None or same_site(site, self.site)

    def site_meant(self, named: str | None) -> str | None:
        """A key that is limited to one site means that one, and may name no other."""
        if named is not None and not self.reaches(named):
            raise Forbidden.at("site", f"this key is limited to site {self.site}", named)
        return self.site or named


def same_site(one: str | None, other: str | None) -> bool:
    return normalize_label(one or "") == normalize_label(other or "")


def _login() -> str | None:
    try:
        return getpass.getuser() or None
    except (KeyError, OSError):  # a container's user may have no name
        return None
