"""Recording, correcting and retracting results."""

from collections.abc import Collection, Mapping, Sequence

from rits.design import EndpointName
from rits.errors import Conflict, Invalid
from rits.schemas.base import ReplyWarning
from rits.schemas.participants import Recorded
from rits.store.database import Database
from rits.store.event_log import event_number
from rits.trial.commands.entries import date_warnings, event_for, past, read_entry
from rits.trial.domain.events import ResultRetracted
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import Transaction, open_command


def record_results(
    database: Database,
    caller: Caller,
    participant_id: str,
    given: Mapping[EndpointName, object],
    missing: Collection[EndpointName] = (),
    reason: str | None = None,
    observed_at: str | None = None,
) -> tuple[Recorded, bool]:
    """The acknowledgement, and whether anything was new."""
    if missing and not reason:
        raise Invalid.at("reason", "required when a result is declared missing")
    with open_command(database, caller, participant_id) as transaction:
        design = transaction.design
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
        if data := event_for(participant, entry):
            transaction.append(data, reason)
        warnings = date_warnings(design, participant, observed_at)
        return _acknowledge(transaction, participant_id, entry.values, warnings), data is not None


def retract_results(
    database: Database,
    caller: Caller,
    participant_id: str,
    endpoints: Collection[EndpointName],
    reason: str,
) -> tuple[Recorded, bool]:
    """Take back what was entered for the wrong person. Their results are pending again."""
    with open_command(database, caller, participant_id) as transaction:
        participant = transaction.participant(participant_id)
        for name in endpoints:
            if name not in participant.results:
                raise Conflict.at("endpoints", "nothing has been entered to retract", name)
        entered = [name for name in endpoints if participant.status(name) != "pending"]
        if values := {name: participant.value(name) for name in entered}:
            data = ResultRetracted(participant_id=participant.participant_id, results=values)
            transaction.append(data, reason)
        return _acknowledge(transaction, participant_id, endpoints), bool(entered)


def _acknowledge(
    transaction: Transaction,
    participant_id: str,
    endpoints: Collection[EndpointName],
    warnings: Sequence[ReplyWarning] = (),
) -> Recorded:
    participant = transaction.participant(participant_id)
    receipts = (participant.results[name]["receipt"] for name in endpoints)
    recorded = Recorded(
        mode=transaction.design.mode,
        participant_id=participant.participant_id,
        sequence=participant.sequence,
        results={name: participant.status(name) for name in endpoints},
        receipt=max(receipts, key=event_number),
        warnings=list(warnings),
    )
    return transaction.answer(recorded)
