"""What each event does to the kits. A look needs none of this, so it is apart from the state."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import assert_never

from rits.design import Design
from rits.design.values import normalize_label
from rits.trial.domain import events
from rits.trial.domain.events import Event
from rits.trial.domain.events.treatment import FIRST_VISIT as FIRST_VISIT
from rits.trial.domain.kit import Kit as Kit
from rits.trial.domain.state import State


def today_of(state: State, at: str) -> date:
    return date.fromisoformat(state.no_earlier_than_log(at)[:10])


def least_expiry_on(design: Design, day: date) -> str:
    """The earliest expiry date that a kit handed out on this day may have."""
    days = design.supply.min_days_to_expiry if design.supply else 0
    return (day + timedelta(days=days)).isoformat()


def least_expiry(state: State, at: str, ahead: timedelta = timedelta(0)) -> str:
    return least_expiry_on(state.design, today_of(state, at) + ahead)


def of_visit(kits: Iterable[Kit], visit: str) -> list[Kit]:
    wanted = normalize_label(visit)
    return [kit for kit in kits if normalize_label(kit.visit or "") == wanted]


def lacks_replaced_kit(kits: Iterable[Kit], visit: str) -> bool:
    """Whether one of a participant's kits replaced another that proved to be someone else's."""
    there = of_visit(kits, visit)
    return sum(bool(kit.replaces) for kit in there) > sum(kit.status == "replaced" for kit in there)


class Stock:
    """Kits by normalized number. A live transaction loads those that it needs."""

    def __init__(self, kits: Iterable[Kit] = (), design: Design | None = None) -> None:
        self.kits: dict[str, Kit] = {}
        self.goes_by_expiry = design is not None and design.edition > 1
        # Indexes, so that a replay takes no longer with more kits.
        self._shelves: dict[tuple[str | None, str], list[tuple[str, int, str]]] = defaultdict(list)
        self._shipments: dict[int | None, set[str]] = defaultdict(set)
        self._given: dict[str | None, set[str]] = defaultdict(set)
        self._sites: dict[str, set[str]] = defaultdict(set)
        for kit in kits:
            self.put(kit)

    def find(self, number: str) -> Kit | None:
        return self.kits.get(normalize_label(number))

    def usable(self, site: str | None, arm: str, least_expiry: str) -> Iterator[Kit]:
        """In the order that they go out. Ranks are keyed hashes, so a number says nothing."""
        shelf = (self.kits[key] for *_, key in self._shelves[site, arm])
        return (kit for kit in shelf if kit.is_fit(least_expiry))

    def next_kit(self, site: str | None, arm: str, least_expiry: str) -> Kit | None:
        return next(self.usable(site, arm, least_expiry), None)

    def ever_at(self, site: str) -> list[Kit]:
        """Those that it has, or has used, or was the last to send back."""
        kits = (self.kits[key] for key in self._sites[site])
        return [kit for kit in kits if site in (kit.site, kit.came_from)]

    def at(self, site: str) -> list[Kit]:
        return [kit for kit in self.ever_at(site) if kit.site == site]

    def in_transit(self, shipment: int) -> list[Kit]:
        shipped = (self.kits[key] for key in self._shipments[shipment])
        return [kit for kit in shipped if kit.status == "in_transit" and kit.shipment == shipment]

    def given_to(self, participant_id: str) -> list[Kit]:
        return [self.kits[key] for key in self._given[participant_id]]

    def for_visit(self, participant_id: str, visit: str) -> Kit | None:
        """The kit that they hold for this visit, which may be a replacement."""
        there = of_visit(self.given_to(participant_id), visit)
        return next((kit for kit in there if kit.status == "dispensed"), None)

    def put(self, kit: Kit) -> None:
        key = normalize_label(kit.kit)
        if (old := self.kits.get(key)) and old.status == "at_site":
            shelf = self._shelves[old.site, old.arm]
            del shelf[bisect_left(shelf, self._place(old, key))]
        if old and old.participant_id:
            self._given[old.participant_id].discard(key)
        self.kits[key] = kit
        if kit.status == "at_site":
            insort(self._shelves[kit.site, kit.arm], self._place(kit, key))
        if kit.shipment:
            self._shipments[kit.shipment].add(key)
        if kit.participant_id:
            self._given[kit.participant_id].add(key)
        for site in filter(None, (kit.site, kit.came_from)):
            self._sites[site].add(key)

    def _place(self, kit: Kit, key: str) -> tuple[str, int, str]:
        return kit.expires if self.goes_by_expiry else "", kit.rank, key

    def apply(self, event: Event) -> list[tuple[Kit | None, Kit]]:
        """Follow one event, and return each kit that it changed, as it was and as it is."""
        changes = [(self.find(kit.kit), kit) for kit in self._changed(event)]
        for _, kit in changes:
            self.put(kit)
        return changes

    def _changed(self, event: Event) -> list[Kit]:
        data = event.data
        if isinstance(data, events.Randomized) and data.kit:
            return [self._dispensed(data.kit, data.participant_id, FIRST_VISIT, event)]
        if isinstance(data, events.AllocationRecovered | events.DispensingRecovered):
            return self._recovered(data, event)
        if isinstance(data, events.KitEvent):
            return self._changed_by(data, event)
        if isinstance(data, events.DispensingEvent | events.Renamed):
            return self._changed_in_treatment(data, event)
        return []

    def _changed_by(self, data: events.KitEvent, event: Event) -> list[Kit]:
        match data:
            case events.KitsLoaded():
                return [
                    Kit(**dict(each), status="at_site" if each.site else "at_depot")
                    for each in data.kits
                ]
            case events.Shipped():
                return [
                    self._kit(number)._replace(
                        status="in_transit",
                        site=data.site,
                        shipment=event.number,
                        shipped_at=event.at,
                    )
                    for number in data.kits
                ]
            case events.Received():
                return [kit._replace(status="at_site") for kit in self.in_transit(data.shipment)]
            case events.KitsMarked():
                return [self._kit(number).marked(data.mark) for number in data.kits]
            case events.ExpiryExtended():
                return [self._kit(number)._replace(expires=data.expires) for number in data.kits]
            case _:
                assert_never(data)

    def _changed_in_treatment(
        self, data: events.DispensingEvent | events.Renamed, event: Event
    ) -> list[Kit]:
        match data:
            case events.Dispensed():
                given = self._dispensed(data.kit, data.participant_id, data.visit, event)
                if data.replaces is None:
                    return [given]
                replaced = self._kit(data.replaces)._replace(status="replaced")
                return [given._replace(replaces=data.replaces), replaced]
            case events.DispensingCorrected():
                return self._corrected(data, event)
            case events.KitRevealed():
                return [self._kit(data.kit)._replace(set_aside=True, quarantined=True)]
            case events.Renamed():
                theirs = self.given_to(data.participant_id)
                return [kit._replace(participant_id=data.new_id) for kit in theirs]
            case _:
                assert_never(data)

    def _corrected(self, data: events.DispensingCorrected, event: Event) -> list[Kit]:
        """The real kit takes the place and the time of the recorded one, which is set aside: were
        it dispensed again, the site would know that two participants share an arm.
        """
        real = self._dispensed(data.kit, data.participant_id, data.visit, event)
        recorded = self._kit(data.previous or data.kit)
        if recorded.receipt:  # with no `previous`, the second half of a swap has one
            real = real._replace(dispensed_at=recorded.dispensed_at, receipt=recorded.receipt)
        if data.previous is None:
            return [self._added(real._replace(replaces=None), data)]
        unused = recorded._replace(status="at_site", participant_id=None, visit=None, replaces=None)
        unused = unused._replace(set_aside=True, quarantined=True, returned=False, mistaken=False)
        return [
            real._replace(replaces=recorded.replaces, status=recorded.status),
            unused.marked("destroyed") if recorded.destroyed else unused,
        ]

    def _added(self, real: Kit, data: events.DispensingCorrected) -> Kit:
        """If the visit has a replacement, this is the kit that it replaced, so it is no later."""
        held = self.for_visit(data.participant_id, data.visit)
        if held is None:
            return real
        if str(real.dispensed_at) > str(held.dispensed_at):
            real = real._replace(dispensed_at=held.dispensed_at, receipt=held.receipt)
        return real._replace(status="replaced")

    def _recovered(
        self, data: events.AllocationRecovered | events.DispensingRecovered, event: Event
    ) -> list[Kit]:
        if data.kit is None:
            return []
        given = self._dispensed(data.kit, data.participant_id, FIRST_VISIT, event)
        if isinstance(data, events.DispensingRecovered):
            given = given._replace(visit=data.visit, replaces=data.replaces)
        replaced = [self._kit(given.replaces)._replace(status="replaced")] if given.replaces else []
        return [given._replace(site=data.site, dispensed_at=data.given_at or event.at), *replaced]

    def _kit(self, number: str) -> Kit:
        return self.kits[normalize_label(number)]

    def _dispensed(self, number: str, participant_id: str, visit: str, event: Event) -> Kit:
        return self._kit(number)._replace(
            status="dispensed",
            participant_id=participant_id,
            visit=visit,
            dispensed_at=event.at,
            receipt=event.receipt,
            reported=not isinstance(event.data, events.Randomized | events.Dispensed),
            mistaken=isinstance(event.data, events.DispensingCorrected),
            destroyed=False,  # a correction may show that it never was
        )
