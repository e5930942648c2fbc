"""Recording, correcting and retracting results."""

from collections.abc import Collection, Mapping, Sequence

from rits.design import Assessment, EndpointName
from rits.errors import Conflict, Invalid
from rits.schemas.base import ReplyWarning
from rits.schemas.participants import Recorded
from rits.store.database import Database
from rits.store.event_log import event_number
from rits.trial.commands.entries import (
    at_visit,
    by_early_visit,
    date_warnings,
    event_for,
    past,
    read_entry,
)
from rits.trial.domain.events import ResultRetracted
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.authority import require_site_entry
from rits.trial.persistence.transaction import Transaction, open_command


def record_results(
    database: Database,
    caller: Caller,
    participant_id: str,
    given: Mapping[EndpointName, object],
    missing: Collection[EndpointName] = (),
    reason: str | None = None,
    observed_at: str | None = None,
    visit: str | None = None,
) -> tuple[Recorded, bool]:
    """The acknowledgement, and whether anything was new."""
    if missing and not reason:
        raise Invalid.at("reason", "required when a result is declared missing")
    with open_command(database, caller, participant_id) as transaction:
        design = transaction.design
        require_site_entry(design.site_entry, caller)  # even a refusal could test a guess
        observed_at = observed_at and past(design, observed_at)
        entry = read_entry(design, given)._replace(reason=reason, observed_at=observed_at)
        for name in missing:
            if name not in design.endpoints:
                raise Invalid.at("missing", f"the design has no {name} endpoint", name)
            if entry.values.setdefault(name, None) is not None:
                raise Invalid.at("missing", f"{name} is also given a value; send one of them", name)
        if not entry.values:
            raise Invalid.at("efficacy", "nothing to record; send efficacy, safety or missing")
        participant = transaction.participant(participant_id)
        entries = at_visit(design, entry, visit)
        events = [data for each in entries if (data := event_for(participant, each))]
        for data in events:
            transaction.append(data, reason)
        sent = [assessment for each in entries for assessment in each.assessments]
        warnings = date_warnings(design, participant, observed_at)
        return _acknowledge(transaction, participant_id, sent, warnings), bool(events)


def retract_results(
    database: Database,
    caller: Caller,
    participant_id: str,
    endpoints: Collection[EndpointName],
    reason: str,
    visit: str | None = None,
) -> tuple[Recorded, bool]:
    """Take back what was entered for the wrong person. Their results are pending again."""
    with open_command(database, caller, participant_id) as transaction:
        require_site_entry(transaction.design.site_entry, caller)
        participant = transaction.participant(participant_id)
        groups = by_early_visit(transaction.design, endpoints, visit)
        sent = [Assessment(name, early) for early, names in groups.items() for name in names]
        for each in sent:
            if participant.result(*each) is None:
                raise Conflict.at("endpoints", "nothing has been entered to retract", str(each))
        events = [data for group in groups.items() if (data := _retraction(participant, *group))]
        for data in events:
            transaction.append(data, reason)
        return _acknowledge(transaction, participant_id, sent), bool(events)


def _retraction(
    participant: Participant, early_visit: str | None, names: Collection[EndpointName]
) -> ResultRetracted | None:
    entered = [name for name in names if participant.status(name, early_visit) != "pending"]
    if not entered:
        return None
    values = {name: participant.value(name, early_visit) for name in entered}
    who = participant.participant_id
    return ResultRetracted(participant_id=who, results=values, visit=early_visit)


def _acknowledge(
    transaction: Transaction,
    participant_id: str,
    sent: Collection[Assessment],
    warnings: Sequence[ReplyWarning] = (),
) -> Recorded:
    participant = transaction.participant(participant_id)
    receipts = (participant.results[str(each)]["receipt"] for each in sent)
    visits = {each.endpoint: at for each in sent if (at := transaction.design.visit_of(each))}
    recorded = Recorded(
        mode=transaction.design.mode,
        participant_id=participant.participant_id,
        sequence=participant.sequence,
        results={each.endpoint: participant.status(*each) for each in sent},
        visits=visits or None,
        receipt=max(receipts, key=event_number),
        warnings=list(warnings),
    )
    return transaction.answer(recorded)
