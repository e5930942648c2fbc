"""The kits that those on treatment will need, and whether a site's shelf covers them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta

from rits.design import Design
from rits.trial.domain.kit import Kit
from rits.trial.domain.participant import Participant
from rits.trial.domain.schedule import coming_visits, kit_to_exchange, scheduled_visits
from rits.trial.domain.state import State
from rits.trial.domain.stock import Stock, least_expiry_on, today_of
from rits.trial.domain.treatment import treatment_of

USUAL_LEAD_DAYS = 7
# After the last visit's window, someone who has not come is no longer waited for.
GRACE_DAYS = 28

Needs = dict[str, list[str]]  # by arm, the least expiry date of each kit that is needed


def lead_time(design: Design) -> timedelta:
    given = design.supply.lead_days if design.supply else None
    return timedelta(days=USUAL_LEAD_DAYS * (design.edition > 1) if given is None else given)


def followed_since(state: State, at: str) -> str:
    """Nobody who was randomized before this day is expected for a kit."""
    if not scheduled_visits(state.design):
        return ""
    days = GRACE_DAYS + max(visit.last_day for visit in state.design.visits.values())
    return (today_of(state, at) - timedelta(days=days)).isoformat()


def expected_at(state: State, site: str | None, at: str) -> list[Participant]:
    """Those on treatment who are at this site, or are to move there."""
    since, people = followed_since(state, at), state.participants.values()
    there = (each for each in people if each.site == site or each.moving_to == site)
    return [each for each in there if each.randomized_at >= since and treatment_of(state, each)]


def needs_within(
    state: State, stock: Stock, people: Iterable[Participant], at: str, ahead: timedelta
) -> Needs:
    """For the visits whose windows open in that time, and to exchange recalled kits."""
    today, needs = today_of(state, at), defaultdict[str, list[str]](list)
    for participant in people:
        if arm := treatment_of(state, participant):
            days = _kit_days(state, stock, participant, today, today + ahead)
            needs[arm] += [least_expiry_on(state.design, day) for day in days]
    return needs


def _kit_days(
    state: State, stock: Stock, participant: Participant, today: date, until: date
) -> Iterator[date]:
    """The last day on which each kit may be asked for."""
    theirs = stock.given_to(participant.participant_id)
    if kit_to_exchange(state, participant, theirs, today):
        yield today
    for visit in coming_visits(state, participant, theirs, today):
        if visit.opens <= until:
            yield max(today, visit.closes)


def held_for_visits(state: State, stock: Stock, site: str | None, at: str) -> Needs:
    """What a shipment sent today would come too late for. Only a schedule holds stock."""
    if not scheduled_visits(state.design):
        return {}
    return needs_within(state, stock, expected_at(state, site, at), at, lead_time(state.design))


def unmet(needs: Iterable[str], kits: Iterable[Kit]) -> int:
    """How many needs get no kit that lasts long enough, when the earliest expiry goes first."""
    expiries = iter(sorted(kit.expires for kit in kits))
    return sum(not any(expires >= least for expires in expiries) for least in sorted(needs))
