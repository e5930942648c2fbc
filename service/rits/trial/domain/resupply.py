"""What to ship to a site, by arm. `batches.py` chooses the lots."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from datetime import timedelta

from rits.design import Design
from rits.design.supply import Resupply
from rits.trial.domain.demand import expected_at, lead_time, needs_within, unmet
from rits.trial.domain.kit import Kit
from rits.trial.domain.schedule import scheduled_visits
from rits.trial.domain.state import Site, State
from rits.trial.domain.stock import Stock, least_expiry, today_of
from rits.trial.domain.treatment import treatment_of

BETWEEN_SHIPMENTS = timedelta(days=28)  # a shipment covers the visits of so much more time
RECENT = timedelta(days=56)  # a site is expected to enrol as fast as it did in this time


def is_mixed(counts: Mapping[str, int]) -> bool:
    """Whether these kits by arm are many and varied enough to give nothing away."""
    total = sum(counts.values())
    return total >= 3 and 3 * max(counts.values()) <= 2 * total


def arms_given(state: State) -> list[str]:
    """Those that no decision has switched or discontinued."""
    return [arm for arm in state.design.arms if state.given_for(arm) == arm]


def planning_time(design: Design) -> timedelta:
    """How long a shipment that is sent today has to last."""
    return _warning_time(design) + BETWEEN_SHIPMENTS * bool(scheduled_visits(design))


def _warning_time(design: Design) -> timedelta:
    """One lead time for the journey, and another for which stock is held on arrival."""
    return lead_time(design) * (2 if scheduled_visits(design) else 1)


def suggested_shipment(state: State, stock: Stock, site: Site, at: str) -> dict[str, int]:
    """Kits by arm, or nothing. The site's kits and participants must be loaded, and theirs.

    It has a kit of every arm in use. Sending only what was used would tell the site that those
    participants share an arm.
    """
    design = state.design
    if design.supply is None or state.dosing_held:
        return {}
    outlook = _Outlook(state, stock, site, at, design.supply.resupply)
    soon = outlook.lacking(outlook.levels.below, _warning_time(design))
    if all(count <= 0 for count in soon.values()):
        return {}
    lacking = outlook.lacking(outlook.levels.up_to, planning_time(design))
    if scheduled_visits(design):
        counts = {arm: max(1, count) for arm, count in lacking.items()}
    else:  # nothing says which arm is needed next, so all are brought to one level
        extra = max(0, 1 - min(lacking.values()))
        counts = {arm: count + extra for arm, count in lacking.items()}
    while len(counts) > 1 and not is_mixed(counts):
        raised = [min(counts, key=counts.__getitem__)] if scheduled_visits(design) else list(counts)
        counts |= {arm: counts[arm] + 1 for arm in raised}
    return counts


class _Outlook:
    """A site's stock, counting what is on its way, against what it will be asked for."""

    def __init__(self, state: State, stock: Stock, site: Site, at: str, levels: Resupply) -> None:
        self._state, self._stock, self._at, self.levels = state, stock, at, levels
        self._people = expected_at(state, site.site, at)
        self._kits = [k for k in stock.at(site.site) if k.is_unused and not k.quarantined]
        self._in_use = {treatment_of(state, each) for each in self._people}
        self._may_enrol = state.status in ("enrolling", "paused") and not site.is_full

    def lacking(self, level: int, ahead: timedelta) -> dict[str, int]:
        """By arm, for that time's visits and for spares that outlast it. A surplus is negative."""
        state = self._state
        needs = needs_within(state, self._stock, self._people, self._at, ahead)
        least = least_expiry(state, self._at, ahead)
        lasting = Counter(kit.arm for kit in self._kits if kit.expires >= least)
        lacking = {}
        for arm in _arms_to_ship(state, self._in_use):
            wanted = [*needs.get(arm, ()), *[least] * self._spares(arm, level, ahead)]
            lacking[arm] = unmet(wanted, self._of(arm)) or min(0, len(wanted) - lasting[arm])
        return lacking

    def _spares(self, arm: str, level: int, ahead: timedelta) -> int:
        """For new participants; and where none can come, one in case a kit must be replaced."""
        if not scheduled_visits(self._state.design):
            return level
        open_arms = self._state.open_arms
        if not (self._may_enrol and arm in open_arms):
            return int(arm in self._in_use)
        since = (today_of(self._state, self._at) - RECENT).isoformat()
        recent = sum(each.randomized_at >= since for each in self._people)
        return level + round(recent * (ahead / RECENT) / len(open_arms))

    def _of(self, arm: str) -> Sequence[Kit]:
        return [kit for kit in self._kits if kit.arm == arm]


def _arms_to_ship(state: State, in_use: Collection[str | None]) -> list[str]:
    given = arms_given(state)
    arms = [arm for arm in given if arm in state.open_arms or arm in in_use]
    return arms if len(arms) > 1 else given
