"""Documenting what went wrong with a participant. The allocation always stands."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from rits.design.entries import read_covariates
from rits.errors import Invalid
from rits.store.database import Database
from rits.trial.ledger import Ledger, open_ledger
from rits.trial.participant import Disposition, Participant
from rits.trial.roles import Caller
from rits.trial.state import Kind
from rits.trial.views import Identified


class Amended(Identified):
    receipt: str | None = Field(description="Null if it was already so, and nothing was logged.")


def correct_covariates(
    database: Database,
    caller: Caller,
    participant_id: str,
    covariates: Mapping[str, object],
    reason: str,
) -> Amended:
    """Later fits use the corrected values. Covariates left out keep theirs."""
    if not covariates:
        raise Invalid.at("covariates", "expected at least one covariate to correct")
    with open_ledger(database, caller, participant_id) as ledger:
        participant = ledger.participant(participant_id)
        clean = read_covariates(ledger.design, covariates, participant.covariates)
        return _amend(ledger, participant, Kind.COVARIATE_CORRECTION, "covariates", clean, reason)


def set_disposition(
    database: Database, caller: Caller, participant_id: str, disposition: Disposition, reason: str
) -> Amended:
    """The participant stays in the analysis unless the statistician excludes them."""
    with open_ledger(database, caller, participant_id) as ledger:
        participant = ledger.participant(participant_id)
        return _amend(ledger, participant, Kind.DISPOSITION, "disposition", disposition, reason)


def _amend(
    ledger: Ledger, participant: Participant, kind: Kind, field: str, value: Any, reason: str
) -> Amended:
    previous, receipt = getattr(participant, field), None
    if value != previous:
        data = {"participant_id": participant.participant_id, field: value, "previous": previous}
        receipt = ledger.append(kind, data, reason).receipt
    return Amended(
        mode=ledger.design.mode,
        participant_id=participant.participant_id,
        sequence=participant.sequence,
        receipt=receipt,
    )
