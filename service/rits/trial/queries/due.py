"""Who is due at a site, and for what. None of it depends on an arm."""

from collections.abc import Collection
from datetime import date, timedelta
from typing import NamedTuple

from rits.schemas.base import Mode
from rits.schemas.terms import Disposition
from rits.schemas.treatment import DueList, Timing, VisitDue
from rits.store.database import Database
from rits.store.event_log import now
from rits.trial.domain.deaths import has_died
from rits.trial.domain.kit import Kit
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.authority import require_own_site
from rits.trial.domain.schedule import KitVisit, coming_visits, kit_to_exchange, kit_visit
from rits.trial.domain.state import State
from rits.trial.domain.treatment import in_order_given, is_recalled, visits_with_unknown_kit
from rits.trial.persistence.corrected_kits import corrected_kits
from rits.trial.persistence.stock_snapshot import read_stock
from rits.trial.queries.participants import is_awaited

SOON = timedelta(days=7)


class DueVisit(NamedTuple):
    participant_id: str
    disposition: Disposition
    window: KitVisit
    timing: Timing
    needs_kit: bool
    needs_results: bool

    @property
    def is_open(self) -> bool:
        return self.timing in ("due", "overdue")


class Recall(NamedTuple):
    participant_id: str
    kits: list[str]  # to take back
    exchange: str | None  # the one in use, if they are owed another for it


class Due(NamedTuple):
    mode: Mode
    visits: list[DueVisit]  # those whose window closes first come first
    recalls: list[Recall]  # whom to call; `/recalls` also has the kits of those who have died
    unknown_kits: list[tuple[str, str]]  # each id and visit whose kit went to someone else


def due_at_site(database: Database, caller: Caller) -> Due:
    require_own_site(caller)
    with database.read() as connection:  # first, so that the stock is no older
        records = corrected_kits(connection, caller.trial)
    state, stock = read_stock(database, caller.trial, caller.site)
    today, due = date.fromisoformat(now()[:10]), Due(state.design.mode, [], [], [])
    for participant in state.participants.values() if state.status != "closed" else ():
        kits = stock.given_to(participant.participant_id)
        awaited = awaited_visits(state, participant, kits, today)
        due.visits.extend(each for each in awaited if each.timing != "later")
        if not has_died(participant) and (recall := recall_of(state, participant, kits, today)):
            due.recalls.append(recall)
        for visit in visits_with_unknown_kit(participant, kits, records):
            due.unknown_kits.append((participant.participant_id, visit))
    due.visits.sort(key=lambda each: each.window.closes)
    return due


def due_list(database: Database, caller: Caller) -> DueList:
    due = due_at_site(database, caller)
    return DueList(
        mode=due.mode,
        visits=[VisitDue(**each._asdict(), **each.window._asdict()) for each in due.visits],
        exchanges={each.participant_id: each.exchange for each in due.recalls if each.exchange},
    )


def awaited_visits(
    state: State, participant: Participant, kits: Collection[Kit], today: date
) -> list[DueVisit]:
    """Those that still need a kit, or results that the site enters."""
    design = state.design
    for_kit = {each.visit for each in coming_visits(state, participant, kits, today)}
    entered = design.assessments() if design.site_entry else []
    for_results = {design.visit_of(each) for each in entered if is_awaited(participant, each)}
    return [
        DueVisit(
            participant.participant_id,
            participant.disposition,
            window := kit_visit(design, participant, name),
            _timing(window, today),
            name in for_kit,
            name in for_results,
        )
        for name in design.visits
        if name in for_kit or name in for_results
    ]


def recall_of(
    state: State, participant: Participant, kits: Collection[Kit], today: date
) -> Recall | None:
    at_home = [kit.kit for kit in in_order_given(kits) if is_recalled(state, participant, kit)]
    in_use = kit_to_exchange(state, participant, kits, today)
    recall = Recall(participant.participant_id, at_home, in_use.kit if in_use else None)
    return recall if at_home or in_use else None


def _timing(window: KitVisit, today: date) -> Timing:
    if window.opens <= today:
        return "overdue" if window.closes < today else "due"
    return "soon" if window.opens <= today + SOON else "later"
