"""What each event does to the kits. A look needs none of this, so it is apart from the state."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple, assert_never

from rits.design.values import normalize_label
from rits.schemas.terms import KitMark, KitStatus
from rits.trial.domain import events
from rits.trial.domain.events import Event
from rits.trial.domain.events.treatment import FIRST_VISIT as FIRST_VISIT
from rits.trial.domain.state import State


class Kit(NamedTuple):
    kit: str
    arm: str
    lot: str | None
    expires: str
    rank: int
    status: KitStatus
    site: str | None
    quarantined: bool = False
    shipment: int | None = None
    shipped_at: str | None = None
    participant_id: str | None = None
    visit: str | None = None
    replaces: str | None = None
    dispensed_at: str | None = None
    receipt: str | None = None  # of its dispensing
    set_aside: bool = False  # quarantined for good, since the site knows something of its arm

    @property
    def is_unused(self) -> bool:
        return self.status in ("at_depot", "in_transit", "at_site")

    @property
    def is_at_home(self) -> bool:
        return self.status == "dispensed"

    def is_fit(self, least_expiry: str) -> bool:
        return not self.quarantined and self.expires >= least_expiry

    def marked(self, mark: KitMark) -> "Kit":
        if mark == "damaged" or mark == "lost":
            return self._replace(status=mark)
        return self._replace(quarantined=mark == "quarantined" or self.set_aside)


def least_expiry(state: State, at: str) -> str:
    """The earliest expiry date that a kit handed out at this time may have."""
    days = state.design.supply.min_days_to_expiry if state.design.supply else 0
    today = date.fromisoformat(state.no_earlier_than_log(at)[:10])
    return (today + timedelta(days=days)).isoformat()


class Stock:
    """Kits by normalized number. A live transaction loads those that it needs."""

    def __init__(self, kits: Iterable[Kit] = ()) -> None:
        self.kits: dict[str, Kit] = {}
        # Indexes, so that a replay takes no longer with more kits.
        self._shelves: dict[tuple[str | None, str], list[tuple[int, str]]] = defaultdict(list)
        self._shipments: dict[int | None, set[str]] = defaultdict(set)
        self._given: dict[str | None, set[str]] = defaultdict(set)
        for kit in kits:
            self.put(kit)

    def find(self, number: str) -> Kit | None:
        return self.kits.get(normalize_label(number))

    def next_kit(self, site: str | None, arm: str, least_expiry: str) -> Kit | None:
        """The usable kit of lowest rank. Ranks are keyed hashes, so its number says nothing."""
        shelf = (self.kits[key] for _, key in self._shelves[site, arm])
        return next((kit for kit in shelf if kit.is_fit(least_expiry)), None)

    def in_transit(self, shipment: int) -> list[Kit]:
        shipped = (self.kits[key] for key in self._shipments[shipment])
        return [kit for kit in shipped if kit.status == "in_transit"]

    def given_to(self, participant_id: str) -> list[Kit]:
        return [self.kits[key] for key in self._given[participant_id]]

    def for_visit(self, participant_id: str, visit: str) -> Kit | None:
        """The kit that they hold for this visit, which may be a replacement."""
        held = (kit for kit in self.given_to(participant_id) if kit.status == "dispensed")
        wanted = normalize_label(visit)
        return next((kit for kit in held if normalize_label(kit.visit or "") == wanted), None)

    def latest_for(self, kit: Kit) -> Kit:
        """The kit itself, or the last of its replacements."""
        successors = {each.replaces: each for each in self.given_to(kit.participant_id or "")}
        while kit.kit in successors:
            kit = successors[kit.kit]
        return kit

    def put(self, kit: Kit) -> None:
        key = normalize_label(kit.kit)
        if (old := self.kits.get(key)) and old.status == "at_site":
            shelf = self._shelves[old.site, old.arm]
            del shelf[bisect_left(shelf, (old.rank, key))]
        if old and old.participant_id:
            self._given[old.participant_id].discard(key)
        self.kits[key] = kit
        if kit.status == "at_site":
            insort(self._shelves[kit.site, kit.arm], (kit.rank, key))
        if kit.shipment:
            self._shipments[kit.shipment].add(key)
        if kit.participant_id:
            self._given[kit.participant_id].add(key)

    def apply(self, event: Event) -> None:
        data = event.data
        if isinstance(data, events.Randomized) and data.kit:
            self.put(self._dispensed(data.kit, data.participant_id, FIRST_VISIT, event))
        elif isinstance(data, events.AllocationRecovered | events.DispensingRecovered):
            self._recover(data, event)
        elif isinstance(data, events.KitEvent):
            for kit in self._changed_by(data, event):
                self.put(kit)
        elif isinstance(data, events.DispensingEvent | events.Renamed):
            for kit in self._changed_in_treatment(data, event):
                self.put(kit)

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
            return [real._replace(replaces=None)]
        unused = recorded._replace(status="at_site", participant_id=None, visit=None, replaces=None)
        return [
            real._replace(replaces=recorded.replaces),
            unused._replace(set_aside=True, quarantined=True),
        ]

    def _recover(
        self, data: events.AllocationRecovered | events.DispensingRecovered, event: Event
    ) -> None:
        if data.kit is None:
            return
        given = self._dispensed(data.kit, data.participant_id, FIRST_VISIT, event)
        if isinstance(data, events.DispensingRecovered):
            given = given._replace(visit=data.visit, replaces=data.replaces)
        self.put(given._replace(site=data.site, dispensed_at=data.given_at or event.at))
        if given.replaces:
            self.put(self._kit(given.replaces)._replace(status="replaced"))

    def _kit(self, number: str) -> Kit:
        return self.kits[normalize_label(number)]

    def _dispensed(self, number: str, participant_id: str, visit: str, event: Event) -> Kit:
        return self._kit(number)._replace(
            status="dispensed",
            participant_id=participant_id,
            visit=visit,
            dispensed_at=event.at,
            receipt=event.receipt,
        )
