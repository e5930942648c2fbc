"""Emergency unblinding."""

from rits.schemas.participants import Unblinded
from rits.schemas.terms import Kind
from rits.store.database import Database
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import open_transaction


def unblind(database: Database, caller: Caller, participant_id: str, reason: str) -> Unblinded:
    """One participant's arm, in an emergency. It works even after the trial is closed."""
    with open_transaction(database, caller, participant_id) as transaction:
        participant = transaction.participant(participant_id)
        data = {"participant_id": participant.participant_id}
        return Unblinded(
            mode=transaction.design.mode,
            participant_id=participant.participant_id,
            sequence=participant.sequence,
            arm=participant.arm,
            receipt=transaction.append(Kind.UNBLINDING, data, reason).receipt,
        )
