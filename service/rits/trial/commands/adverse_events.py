"""Reporting and retracting adverse events. A participant counts once for each kind."""

from rits.design import Design
from rits.design.values import match_label, suggest
from rits.errors import Conflict, Invalid
from rits.schemas.base import ReplyWarning
from rits.schemas.participants import Corrected
from rits.store.database import Database
from rits.trial.commands.corrections import acknowledge
from rits.trial.commands.entries import date_warnings, past
from rits.trial.domain.events import AdverseEventReported, AdverseEventRetracted
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import open_command

_OTHER_ONSET = ReplyWarning(
    code="already_reported",
    message="This kind of event is already reported for this participant, who counts once, and "
    "the first report stands. To change its onset, give a `reason`.",
)


def report_adverse_event(
    database: Database,
    caller: Caller,
    participant_id: str,
    event: str,
    onset: str | None = None,
    reason: str | None = None,
) -> Corrected:
    with open_command(database, caller, participant_id) as transaction:
        design = transaction.design
        name, onset = kind_of_event(design, event), onset and past(design, onset, "onset")
        participant = transaction.participant(participant_id)
        warnings = date_warnings(design, participant, onset, "onset")
        is_new = name not in participant.adverse_events
        is_redated = not is_new and onset not in (None, participant.adverse_events[name])
        if is_new or (is_redated and reason):
            data = AdverseEventReported(
                participant_id=participant.participant_id, event=name, onset=onset
            )
            transaction.append(data, reason)
        elif is_redated:
            warnings.append(_OTHER_ONSET)
        return acknowledge(transaction, participant, warnings)


def retract_adverse_event(
    database: Database,
    caller: Caller,
    participant_id: str,
    event: str,
    reason: str,
    onset: str | None = None,
) -> Corrected:
    """With an `onset`, only if that is the report which stands."""
    with open_command(database, caller, participant_id) as transaction:
        name = kind_of_event(transaction.design, event)
        participant = transaction.participant(participant_id)
        if name in participant.adverse_events:
            if onset not in (None, participant.adverse_events[name] or onset):
                raise Conflict.at("onset", "the report that stands has another onset", onset)
            data = AdverseEventRetracted(participant_id=participant.participant_id, event=name)
            transaction.append(data, reason)
        return acknowledge(transaction, participant)


def kind_of_event(design: Design, given: str) -> str:
    if not design.adverse_events:
        raise Invalid.at("event", "the design lists no adverse_events; amend it first", given)
    if (name := match_label(given, design.adverse_events)) is None:
        raise Invalid.at("event", f"unknown kind; {suggest(given, design.adverse_events)}", given)
    return name
