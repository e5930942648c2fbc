"""Who is calling."""

import getpass
from typing import Any, NamedTuple

from rits.design.values import normalize_label
from rits.schemas.terms import Role

SEE_EVERYTHING = (Role.STATISTICIAN, Role.AUDITOR)
WORK_AT_SITES = (Role.IRT, Role.EDC, Role.PHARMACIST, Role.INVESTIGATOR)


class Caller(NamedTuple):
    """The holder of a key, or with no key and no role, someone at the command line."""

    trial: str
    name: str
    key: str | None = None
    role: Role | None = None
    site: str | None = None
    mode: str | None = None
    user: str | None = None  # the person whom the calling system names

    @classmethod
    def operator(cls, trial: str = "", user: str | None = None) -> "Caller":
        return cls(trial, "command line", user=user or _login())

    @property
    def actor(self) -> dict[str, Any]:
        """As the trail records it."""
        return {"key": self.key, "name": self.name, "role": self.role, "user": self.user}

    def reaches(self, site: str | None) -> bool:
        return self.site is None or (
            site is not None and normalize_label(site) == normalize_label(self.site)
        )


def _login() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return None
