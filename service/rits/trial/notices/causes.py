"""The notices that an event causes."""

from collections.abc import Collection, Iterator
from typing import Protocol

from rits.trial.domain import events
from rits.trial.domain.deaths import has_died
from rits.trial.domain.events import Event
from rits.trial.domain.participant import Participant
from rits.trial.domain.shelf import shelf_of
from rits.trial.domain.state import Change, State
from rits.trial.domain.stock import Stock, least_expiry
from rits.trial.domain.treatment import dosing_of, is_recalled
from rits.trial.notices import table
from rits.trial.notices.notice import Notice


class Trial(Protocol):
    """A transaction, just after the event."""

    state: State
    stock: Stock

    def participant(self, participant_id: str) -> Participant: ...
    def load_everyone(self) -> None: ...
    def load_kits(self, **equal: str | int) -> None: ...


def notices_of(trial: Trial, event: Event, change: Change | None) -> Iterator[Notice]:
    match data := event.data:
        case events.Randomized():
            with_kit = f", and given kit {data.kit}" if data.kit else ""
            yield _about(
                trial.participant(data.participant_id), table.RANDOMIZED, with_kit=with_kit
            )
        case events.Dispensed():
            in_place_of = f", in place of kit {data.replaces}" if data.replaces else ""
            facts = {"kit": data.kit, "visit": data.visit, "in_place_of": in_place_of}
            yield _about(trial.participant(data.participant_id), table.DISPENSED, **facts)
        case events.Shipped():
            size = len(data.kits)
            shipped = table.SHIPPED.saying(shipment=event.number, count=size, site=data.site)
            yield shipped.at([data.site])
        case events.TrialDecision(action="hold_dosing"):
            yield table.HELD
        case events.TrialDecision(action="resume_dosing"):
            yield table.HOLD_ENDED
        case events.TrialDecision() | events.ArmDecision():
            if data.on_treatment in ("switch", "discontinue"):
                yield from _of_changed_treatment(trial, data.on_treatment == "switch")
        case events.KitsMarked(mark="quarantined" | "recalled" | "pulled"):
            yield table.RECALLED.at(_sites_that_list(trial, data.kits, event.at))
        case events.ArmRevealed():
            yield _about(trial.participant(data.participant_id), table.UNBLINDED)
        case events.KitRevealed():
            kit = trial.stock.find(data.kit)
            yield table.KIT_UNBLINDED.saying(at_site=_at_site(kit.site if kit else None))
        case _ if change and change.before:
            yield from notices_of_death(change.before, change.after)


def notices_of_death(before: Participant, after: Participant) -> Iterator[Notice]:
    if after.disposition == "died" != before.disposition:
        yield _about(after, table.DIED)
    elif has_died(after) and not has_died(before):
        yield table.DEATH_REPORTED


def _of_changed_treatment(trial: Trial, is_switch: bool) -> Iterator[Notice]:
    trial.load_everyone()
    state, people = trial.state, trial.state.participants.values()
    if state.design.has_kits:
        trial.load_kits(status="dispensed")
        yield table.RECALLED.at(site for site, _ in _to_take_back(trial))
    elif is_switch:
        yield table.SWITCHED
    else:
        yield table.DISCONTINUED.at(p.site for p in people if dosing_of(state, p) == "discontinued")


def _sites_that_list(trial: Trial, numbers: Collection[str], at: str) -> Iterator[str | None]:
    """Kits that are alike are on no site's list, and then a mail would say more than the screen."""
    trial.load_everyone()
    marked, least = set(numbers), least_expiry(trial.state, at)
    yield from (site for site, kit in _to_take_back(trial) if kit in marked)
    for site in {kit.site for kit in trial.stock.kits.values() if kit.site and kit.kit in marked}:
        trial.load_kits(site=site)
        trial.load_kits(came_from=site)
        if marked.intersection(shelf_of(trial.stock, site, least).to_pull):
            yield site


def _to_take_back(trial: Trial) -> Iterator[tuple[str | None, str]]:
    """The site and the number of each recalled kit that a participant has."""
    for participant in trial.state.participants.values():
        for kit in trial.stock.given_to(participant.participant_id):
            if is_recalled(trial.state, participant, kit):
                yield participant.site, kit.kit


def _about(whom: Participant, notice: Notice, **facts: object) -> Notice:
    said = notice.saying(participant=whom.participant_id, at_site=_at_site(whom.site), **facts)
    return said.at([whom.site])


def _at_site(site: str | None) -> str:
    return f" at site {site}" if site else ""
