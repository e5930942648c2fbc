"""Correcting what is known of a participant. The allocation always stands."""

from collections.abc import Mapping, Sequence

from rits.design.entries import read_covariates
from rits.design.values import normalize_label
from rits.errors import Invalid
from rits.schemas.base import ReplyWarning
from rits.schemas.participants import Corrected
from rits.schemas.terms import Disposition
from rits.store.database import Database
from rits.trial.domain.events import CovariatesCorrected, DispositionSet, Renamed
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.persistence.rows import PARTICIPANTS
from rits.trial.persistence.transaction import Transaction, open_command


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
    with open_command(database, caller, participant_id) as transaction:
        participant = transaction.participant(participant_id)
        clean = read_covariates(transaction.design, covariates, participant.covariates)
        if clean != participant.covariates:
            data = CovariatesCorrected(
                participant_id=participant.participant_id,
                covariates=clean,
                previous=participant.covariates,
            )
            transaction.append(data, reason)
        return acknowledge(transaction, participant)


def set_disposition(
    database: Database, caller: Caller, participant_id: str, disposition: Disposition, reason: str
) -> Corrected:
    """The participant stays in the analysis unless the statistician excludes them."""
    with open_command(database, caller, participant_id) as transaction:
        participant = transaction.participant(participant_id)
        if disposition != participant.disposition:
            data = DispositionSet(
                participant_id=participant.participant_id,
                disposition=disposition,
                previous=participant.disposition,
            )
            transaction.append(data, reason)
        return acknowledge(transaction, participant)


def rename(
    database: Database, caller: Caller, participant_id: str, new_id: str, reason: str
) -> Corrected:
    """Their results and kits go with them, and the old id is free for someone else."""
    with open_command(database, caller, participant_id) as transaction:
        state = transaction.state
        transaction.load_where(PARTICIPANTS, folded_id=normalize_label(new_id))
        known = state.participant(participant_id)
        is_gone = known is None or not caller.reaches(known.site)
        is_repeat = is_gone and new_id in state.once_called(participant_id)
        old_id = transaction.participant(new_id if is_repeat else participant_id).participant_id
        if old_id != new_id:
            transaction.load_kits(participant_id=old_id)
            transaction.append(Renamed(participant_id=old_id, new_id=new_id), reason)
        return acknowledge(transaction, transaction.participant(new_id))


def acknowledge(
    transaction: Transaction, participant: Participant, warnings: Sequence[ReplyWarning] = ()
) -> Corrected:
    corrected = Corrected(
        mode=transaction.design.mode,
        participant_id=participant.participant_id,
        sequence=participant.sequence,
        receipt=transaction.receipt,
        warnings=list(warnings),
    )
    return transaction.answer(corrected)
