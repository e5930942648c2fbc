"""Finding the kits to hand out or to ship, by an index, however many kits there are."""

from functools import cache
from typing import NamedTuple

from rits.store.writer import Statement
from rits.trial.persistence.rows import KITS

_FIT = "NOT quarantined AND expires >= :expiry"
_AT_DEPOT = KITS.select(f"site IS NULL AND arm = :arm AND status = 'at_depot' AND {_FIT}")


class Shelf(NamedTuple):
    """A site's usable kits of some arms."""

    site: str  # as the register spells it
    arms: tuple[str, ...]
    least_expiry: str


def next_kits(trial: str, shelf: Shelf) -> Statement:
    """The kit of lowest rank, for each arm that has one."""
    values = {f"arm{i}": arm for i, arm in enumerate(shelf.arms)}
    values |= {"trial": trial, "site": shelf.site, "expiry": shelf.least_expiry}
    return _lowest_ranks(len(shelf.arms)), values


def depot_kits(trial: str, arm: str, count: int, least_expiry: str) -> Statement:
    """Those that expire first."""
    values = {"trial": trial, "arm": arm, "count": count, "expiry": least_expiry}
    return f"{_AT_DEPOT} ORDER BY expires, rank LIMIT :count", values


@cache
def _lowest_ranks(arms: int) -> str:
    usable = f"site = :site AND status = 'at_site' AND {_FIT}"
    return " UNION ALL ".join(
        f"SELECT * FROM ({KITS.select(f'{usable} AND arm = :arm{i}')} ORDER BY rank LIMIT 1) a{i}"
        for i in range(arms)
    )
