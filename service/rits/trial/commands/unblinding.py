"""Emergency unblinding."""

from functools import partial

from rits.errors import NotFound
from rits.schemas.participants import Unblinded
from rits.store.database import Database
from rits.trial.domain.events import ArmRevealed, Read
from rits.trial.domain.events.access import REPEATED
from rits.trial.domain.roles import Caller
from rits.trial.persistence.replies import Repeated
from rits.trial.persistence.transaction import Transaction, open_command, open_transaction

_PERHAPS_LOST = (
    "not in this database, which is a restored backup. If they were randomized after it was taken, "
    "ask the holder of the packing list for the arm of their kit, or the IRT system for their arm"
)


def unblind(database: Database, caller: Caller, participant_id: str, reason: str) -> Unblinded:
    """One participant's arm, in an emergency. It works in a closed trial, and in a restored one."""
    again = partial(_repeat, participant_id=participant_id, reason=reason)
    with open_command(database, caller, participant_id, on_repeat=again) as transaction:
        return transaction.answer(_reveal(transaction, participant_id, reason))


def _repeat(transaction: Transaction, repeat: Repeated, participant_id: str, reason: str) -> None:
    """Another person who is shown the arm has an unblinding of their own in the trail."""
    if repeat.by_another:
        _reveal(transaction, participant_id, reason)


def _reveal(transaction: Transaction, participant_id: str, reason: str) -> Unblinded:
    try:
        participant = transaction.participant(participant_id)
    except NotFound:
        if transaction.is_unconfirmed_restore:
            raise NotFound.at("participant_id", _PERHAPS_LOST, participant_id) from None
        raise
    event = transaction.append(ArmRevealed(participant_id=participant.participant_id), reason)
    return Unblinded(
        mode=transaction.design.mode,
        participant_id=participant.participant_id,
        sequence=participant.sequence,
        arm=participant.arm,
        receipt=event.receipt,
    )


def note_shown_again(database: Database, caller: Caller, shown: Unblinded) -> None:
    """Every showing of an arm is in the trail, and needs the participant to be within reach."""
    with open_transaction(database, caller, shown.participant_id) as transaction:
        whom = transaction.participant(shown.participant_id).participant_id
        transaction.append(Read(what=REPEATED, head=shown.receipt, participant_ids=[whom]))
