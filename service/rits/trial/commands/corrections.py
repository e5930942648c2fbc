"""Documenting what went wrong with a participant. The allocation always stands."""

from collections.abc import Mapping
from typing import Any

from rits.design.entries import read_covariates
from rits.errors import Invalid
from rits.schemas.participants import Corrected
from rits.schemas.terms import Disposition, Kind
from rits.store.database import Database
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import Transaction, open_transaction


def correct_covariates(
    database: Database,
    caller: Caller,
    participant_id: str,
    covariates: Mapping[str, object],
    reason: str,
) -> Corrected:
    """Later fits use the corrected values. Covariates left out keep theirs."""
    if not covariates:
        raise Invalid.at("covariates", "expected at least one covariate to correct")
    with open_transaction(database, caller, participant_id) as transaction:
        participant = transaction.participant(participant_id)
        clean = read_covariates(transaction.design, covariates, participant.covariates)
        return _amend(
            transaction, participant, Kind.COVARIATE_CORRECTION, "covariates", clean, reason
        )


def set_disposition(
    database: Database, caller: Caller, participant_id: str, disposition: Disposition, reason: str
) -> Corrected:
    """The participant stays in the analysis unless the statistician excludes them."""
    with open_transaction(database, caller, participant_id) as transaction:
        participant = transaction.participant(participant_id)
        return _amend(
            transaction, participant, Kind.DISPOSITION, "disposition", disposition, reason
        )


def _amend(
    transaction: Transaction,
    participant: Participant,
    kind: Kind,
    field: str,
    value: Any,
    reason: str,
) -> Corrected:
    previous, receipt = getattr(participant, field), None
    if value != previous:
        data = {"participant_id": participant.participant_id, field: value, "previous": previous}
        receipt = transaction.append(kind, data, reason).receipt
    return Corrected(
        mode=transaction.design.mode,
        participant_id=participant.participant_id,
        sequence=participant.sequence,
        receipt=receipt,
    )
