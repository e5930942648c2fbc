"""Emergency unblinding."""

from rits.schemas.participants import Unblinded
from rits.store.database import Database
from rits.trial.domain.events import ArmRevealed
from rits.trial.domain.roles import Caller
from rits.trial.persistence.transaction import open_command


def unblind(database: Database, caller: Caller, participant_id: str, reason: str) -> Unblinded:
    """One participant's arm, in an emergency. It works even after the trial is closed."""
    with open_command(database, caller, participant_id) as transaction:
        participant = transaction.participant(participant_id)
        event = transaction.append(ArmRevealed(participant_id=participant.participant_id), reason)
        unblinded = Unblinded(
            mode=transaction.design.mode,
            participant_id=participant.participant_id,
            sequence=participant.sequence,
            arm=participant.arm,
            receipt=event.receipt,
        )
        return transaction.answer(unblinded)
