"""What site staff may ask: about one participant, who is enrolled, and what is overdue."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from rits.design import Assessment, Design
from rits.design.values import format_time
from rits.schemas.participants import Overdue, OverdueResult, ParticipantView, Roster
from rits.store.database import Database
from rits.store.event_log import now
from rits.trial.domain.events import Read
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.authority import require_own_site
from rits.trial.persistence.snapshot import read_snapshot
from rits.trial.persistence.transaction import Transaction, open_transaction
from rits.trial.queries.blinding import listed_view, participant_view


def look_up(database: Database, caller: Caller, participant_id: str) -> ParticipantView:
    with open_transaction(database, caller, participant_id) as transaction:
        return show_participant(transaction, participant_id)


def show_participant(transaction: Transaction, participant_id: str) -> ParticipantView:
    """It loads their kits, and logs any showing of the arm."""
    require_own_site(caller := transaction.caller)
    participant, kits = transaction.participant(participant_id), None
    if transaction.design.has_kits:
        transaction.load_kits(participant_id=participant.participant_id)
        kits = transaction.stock.kits.values()
    view = participant_view(transaction.state, caller.role, participant, kits)
    if view.arm is not None:
        transaction.append(Read(what="participant", participant_id=view.participant_id))
    return view


def roster(database: Database, caller: Caller, after: int, limit: int) -> Roster:
    """Blinded for every role: a list of arms would be an interim result."""
    require_own_site(caller)
    state = read_snapshot(database, caller.trial, caller.site).state
    rest = [each for each in state.participants.values() if each.sequence > after]
    items = [listed_view(state, caller.role, each) for each in rest[:limit]]
    return Roster(
        mode=state.design.mode, items=items, next=items[-1].sequence if len(rest) > limit else None
    )


def overdue(database: Database, caller: Caller, at: str | None = None) -> Overdue:
    snapshot = read_snapshot(database, caller.trial, caller.site)
    design, everyone = snapshot.state.design, snapshot.participants
    moment = datetime.fromisoformat(at or now())
    delays = {name: endpoint.expected_delay_days for name, endpoint in design.endpoints.items()}
    days = {each: due for each in design.assessments() if (due := _days_allowed(design, each))}
    items = [item for person in everyone for item in _overdue(design, days, person, moment)]
    return Overdue(mode=design.mode, expected_delay_days=delays, items=items)


def _days_allowed(design: Design, assessment: Assessment) -> float | None:
    if visit := design.visit_of(assessment):
        return design.visits[visit].last_day
    return design.endpoints[assessment.endpoint].expected_delay_days


def is_awaited(participant: Participant, assessment: Assessment) -> bool:
    """Someone who has left owes no early visit. Their final result is awaited until it is entered
    or declared missing, since the final look waits for it.
    """
    has_left = (
        participant.disposition != "active" or participant.status(assessment.endpoint) == "missing"
    )
    return participant.status(*assessment) == "pending" and not (
        assessment.early_visit and has_left
    )


def _overdue(
    design: Design, days: dict[Assessment, float], participant: Participant, moment: datetime
) -> Iterator[OverdueResult]:
    for assessment, allowed in days.items():
        due = datetime.fromisoformat(participant.randomized_at) + timedelta(days=allowed)
        if due < moment and is_awaited(participant, assessment):
            yield OverdueResult(
                participant_id=participant.participant_id,
                site=participant.site,
                disposition=participant.disposition,
                endpoint=assessment.endpoint,
                visit=design.visit_of(assessment),
                due_at=format_time(due),
                days_overdue=(moment - due).days,
            )
