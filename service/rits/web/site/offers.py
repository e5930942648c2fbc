"""What a participant's page offers. Each offer is put to the rules that would judge it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Literal, get_args

from rits.errors import RestoreUnconfirmed, RitsError
from rits.schemas.terms import Disposition
from rits.trial.domain import events, rules
from rits.trial.domain.participant import Participant
from rits.trial.domain.rules.authority import check_authority
from rits.trial.domain.rules.dispensing import arm_to_dispense
from rits.trial.domain.rules.kits import require_kits
from rits.trial.persistence.transaction import Transaction

Task = Literal["dispense", "correct", "results", "adverse_event", "status", "rename"]
Status = Literal["treatment_ended", "treatment_not_ended", Disposition]

_WRITES: Mapping[Task, type[events.EventData]] = {
    "dispense": events.Dispensed,
    "correct": events.DispensingCorrected,
    "results": events.ResultRecorded,
    "adverse_event": events.AdverseEventReported,
    "status": events.DispositionSet,
    "rename": events.Renamed,
}


def barred_tasks(transaction: Transaction, participant: Participant) -> dict[Task, RitsError]:
    """Why each would be refused, whatever its form said. The stock is not looked at: that would
    show whose arm has run out.
    """
    barred = {}
    for task in _WRITES:
        try:
            _check(transaction, participant, task)
        except RitsError as refusal:
            barred[task] = refusal
    return barred


def _check(transaction: Transaction, participant: Participant, task: Task) -> None:
    state = transaction.state
    known: dict[str, Any] = {"participant_id": participant.participant_id}
    unfilled = _WRITES[task].model_construct(**known)  # authority asks only whom it is about
    check_authority(state, transaction.stock, transaction.caller, unfilled)
    rules.require_unlocked(state)
    if task in ("dispense", "correct"):
        require_kits(state)
    if task == "dispense":
        arm_to_dispense(state, participant)
        if transaction.is_unconfirmed_restore:
            raise RestoreUnconfirmed


def possible_statuses(transaction: Transaction, participant: Participant) -> list[Status]:
    possible = []
    for status, data in _changes(participant).items():
        with suppress(RitsError, rules.BrokenRule):
            transaction.rehearse(data, "any reason")
            possible.append(status)
    return possible


def _changes(participant: Participant) -> dict[Status, events.EventData]:
    whom, previous = participant.participant_id, participant.disposition
    return {
        "treatment_ended": events.TreatmentEnded(participant_id=whom, ended=True),
        "treatment_not_ended": events.TreatmentEnded(participant_id=whom, ended=False),
        **{
            each: events.DispositionSet(participant_id=whom, disposition=each, previous=previous)
            for each in get_args(Disposition)
        },
    }
