"""The menu. Each role gets the entries whose routes admit it, and lands on the first of them."""

from collections.abc import Callable
from typing import NamedTuple

from rits.schemas.terms import Role
from rits.schemas.trials import About


class Entry(NamedTuple):
    path: str
    label: str
    applies: Callable[[About], bool] = lambda about: True
    needs_own_site: bool = False


def _has_visits(about: About) -> bool:
    return about.kits or about.site_entry


MENU = (
    Entry("/page/monitoring", "Monitoring"),
    Entry("/page/trail", "Audit trail"),
    Entry("/page/amend", "Amend"),
    Entry("/page/verify", "Verification"),
    Entry("/page/unblind", "Emergency unblinding"),
    Entry("/page/sites", "Sites"),
    Entry("/page/staff", "Staff"),
    Entry("/page/supply", "Stock"),
    Entry("/page/supply/recalls", "Recalls", lambda about: about.kits),
    Entry("/page/today", "Today", _has_visits, needs_own_site=True),
    Entry("/page/participants", "Participants", needs_own_site=True),
    Entry("/page/randomize", "Randomize"),
    # The others find a participant in the list.
    Entry("/page/participant", "Look up", lambda about: about.role == Role.PHARMACIST),
    Entry("/page/kits", "Kits", lambda about: about.kits),
    Entry("/page/import", "Files"),
    Entry("/page/supply/import", "Packing lists", lambda about: about.kits),
    Entry("/page/accountability", "Accountability", lambda about: about.kits),
)
