"""Emergency unblinding. It works in a closed trial, and in a restored one."""

from collections.abc import Iterator
from functools import partial

from rits.errors import Invalid, NotFound, RestoreUnconfirmed
from rits.schemas.base import ReplyWarning
from rits.schemas.treatment import ReceivedKit, Unblinded
from rits.store.database import Database
from rits.trial.domain.events import ArmRevealed, Event, KitRevealed, Read
from rits.trial.domain.events.access import REPEATED
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.domain.stock import Kit
from rits.trial.domain.treatment import (
    KitRecord,
    in_order_given,
    treatment_of,
    visits_with_unknown_kit,
)
from rits.trial.persistence.corrected_kits import corrected_kits
from rits.trial.persistence.replies import Repeated
from rits.trial.persistence.transaction import Transaction, open_command, open_transaction

_PERHAPS_LOST = (
    "not in this database, which is a restored backup. If they were randomized after it was taken, "
    "ask the holder of the packing list for the arm of their kit, or the IRT system for their arm"
)
_PERHAPS_BEHIND = ReplyWarning(
    code=RestoreUnconfirmed.code,
    message="This database is a restored backup, and may lack their latest kits or a change of "
    "treatment. Check this answer against the site's own record.",
)
_SHORT_REASON = ReplyWarning(
    code="short_reason", message="The reason that is logged does not say what the emergency was."
)


def unblind(
    database: Database,
    caller: Caller,
    participant_id: str | None,
    reason: str,
    kit: str | None = None,
) -> Unblinded:
    """One participant's treatment, found by their id or by the number of a kit."""
    if (participant_id is None) == (kit is None):
        raise Invalid.at("participant_id", "expected either this or `kit`", participant_id)
    again = partial(_repeat, kit=kit, reason=reason)
    with open_command(database, caller, on_repeat=again) as transaction:
        if participant_id is None:
            shown = _reveal_by_kit(transaction, str(kit), reason)
        else:
            shown = _reveal(transaction, participant_id, reason)
        warnings = [*shown.warnings, *([] if is_real_reason(reason) else [_SHORT_REASON])]
        if transaction.is_unconfirmed_restore:
            warnings.append(_PERHAPS_BEHIND)
        return transaction.answer(shown.model_copy(update={"warnings": warnings}))


def is_real_reason(reason: str) -> bool:
    """`SAE` is one and `xxx` is not. In a script such as Chinese, one character can be."""
    letters = {each for each in reason.casefold() if each.isalpha()}
    return len(letters) >= 3 or not all(map(str.isascii, letters))


def _repeat(transaction: Transaction, repeat: Repeated, kit: str | None, reason: str) -> None:
    """Another person who is shown the arm has an unblinding of their own in the trail."""
    if not repeat.by_another:
        return
    if sequence := repeat.read(Unblinded).sequence:
        _reveal(transaction, transaction.numbered(sequence).participant_id, reason)
    else:
        _reveal_by_kit(transaction, str(kit), reason)


def _reveal(transaction: Transaction, participant_id: str, reason: str) -> Unblinded:
    transaction.load(participant_id)
    try:
        participant = transaction.participant(participant_id)
    except NotFound:
        if transaction.is_unconfirmed_restore:
            raise NotFound.at("participant_id", _PERHAPS_LOST, participant_id) from None
        raise
    transaction.load_kits(participant_id=(whom := participant.participant_id))
    kits = in_order_given(transaction.stock.given_to(whom))
    treatment = treatment_of(transaction.state, participant)
    event = transaction.append(ArmRevealed(participant_id=whom), reason)
    records = corrected_kits(transaction.connection, transaction.trial)
    _note_others_revealed(transaction, event, kits, records)
    return Unblinded(
        mode=transaction.design.mode,
        participant_id=whom,
        sequence=participant.sequence,
        arm=participant.arm,
        treatment=treatment,
        received=[ReceivedKit.model_validate(kit, from_attributes=True) for kit in kits],
        receipt=event.receipt,
        warnings=[*_other_arms(transaction, participant, kits), *_gaps(participant, kits, records)],
    )


def _note_others_revealed(
    transaction: Transaction, event: Event, shown: list[Kit], records: list[KitRecord]
) -> None:
    """A kit's arm is that of whoever it was assigned to, even if they never had it."""
    numbers = {kit.kit for kit in shown}
    for record in (each for each in records if each.assigned and each.kit in numbers):
        transaction.load(record.participant_id)
        other = transaction.state.participant(record.participant_id)
        # One who has moved out of the caller's reach must not make an emergency fail.
        if other and not other.unblinded_at and transaction.caller.reaches(other.site):
            reason = f"Event {event.number} unblinded kit {record.kit}, which was assigned to them"
            transaction.append(ArmRevealed(participant_id=other.participant_id), reason)


def _gaps(
    participant: Participant, kits: list[Kit], records: list[KitRecord]
) -> Iterator[ReplyWarning]:
    for visit in visits_with_unknown_kit(participant, kits, records):
        message = (
            f"The kit that they were to have at {visit} went to someone else, and the one "
            "that they had is not recorded. It may be of any arm: unblind it by its number."
        )
        yield ReplyWarning(code="kit_unknown", message=message)


def _other_arms(
    transaction: Transaction, participant: Participant, kits: list[Kit]
) -> Iterator[ReplyWarning]:
    """For a program that reads only `arm`."""
    now = transaction.state.given_for(participant.arm) or participant.arm
    arms = dict.fromkeys([kit.arm for kit in kits] or [now])
    if others := [arm for arm in arms if arm != participant.arm]:
        how = "have had kits of" if kits else "have been switched to"
        message = f"They were randomized to {participant.arm}, but {how} {' and '.join(others)}."
        yield ReplyWarning(code="other_treatment", message=message)


def _reveal_by_kit(transaction: Transaction, number: str, reason: str) -> Unblinded:
    transaction.load_kits_numbered([number])
    kit = transaction.stock.find(number)
    if kit and kit.participant_id:
        transaction.load(kit.participant_id)
    holder = transaction.state.participant(kit.participant_id or "") if kit else None
    if kit is None or not transaction.caller.reaches(holder.site if holder else kit.site):
        raise NotFound.at("kit", "no such kit is within this key's reach", number)
    if holder:
        return _reveal(transaction, holder.participant_id, reason)
    event = transaction.append(KitRevealed(kit=kit.kit), reason)
    records = corrected_kits(transaction.connection, transaction.trial)
    _note_others_revealed(transaction, event, [kit], records)
    message = (
        f"Kit {kit.kit} is recorded for nobody, and is now out of use. If a participant had it, "
        "correct their dispensing."
    )
    return Unblinded(
        mode=transaction.design.mode,
        participant_id=None,
        sequence=None,
        arm=kit.arm,
        receipt=event.receipt,
        warnings=[ReplyWarning(code="kit_set_aside", message=message)],
    )


def note_shown_again(database: Database, caller: Caller, shown: Unblinded) -> None:
    """Every showing of an arm is in the trail, and needs the participant to be within reach."""
    with open_transaction(database, caller) as transaction:
        about = None
        if shown.sequence:
            present_id = transaction.numbered(shown.sequence).participant_id
            about = [transaction.participant(present_id).participant_id]
        transaction.append(Read(what=REPEATED, head=shown.receipt, participant_ids=about))
