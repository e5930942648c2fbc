"""Handing a participant a kit for a later visit, or one in place of another."""

from rits.errors import Invalid, NotFound
from rits.schemas.kits import DispenseReply
from rits.store.database import Database
from rits.trial.commands.repeats import replacement_of, warned
from rits.trial.domain.events import Dispensed
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.dispensing import kit_to_dispense
from rits.trial.domain.rules.kits import require_kits
from rits.trial.domain.stock import FIRST_VISIT, Kit, least_expiry
from rits.trial.persistence.replies import Repeated
from rits.trial.persistence.transaction import Transaction, note_repeat, open_command
from rits.trial.queries.blinding import dispensing_view


def dispense(
    database: Database,
    caller: Caller,
    participant_id: str,
    visit: str | None,
    replaces: str | None = None,
    reason: str | None = None,
) -> tuple[DispenseReply, bool]:
    """The kit, and whether it is new. A repeat gets the kit that the participant holds now."""
    if replaces is None and reason is not None:
        raise Invalid.at("replaces", "required with a reason: the number of the kit to replace")
    with open_command(database, caller, participant_id, on_repeat=_repeat) as transaction:
        require_kits(transaction.state)
        participant = transaction.participant(participant_id)
        transaction.load_kits(participant_id=participant.participant_id)
        old = None if replaces is None else _their_kit(transaction, participant, replaces)
        if old and (visit is None or old.visit == FIRST_VISIT):  # sites call that one many things
            visit = old.visit
        if visit is None:
            raise Invalid.at("visit", "required, but not given")
        held = _held(transaction, participant, visit, old)
        kit = held or _hand_out(transaction, participant, visit, old, reason)
        reply = DispenseReply(
            mode=transaction.design.mode,
            participant_id=participant.participant_id,
            sequence=participant.sequence,
            **dict(dispensing_view(kit)),
        )
        return transaction.answer(reply), held is None


def _repeat(transaction: Transaction, repeat: Repeated) -> None:
    note_repeat(transaction, repeat)
    first = repeat.read(DispenseReply)
    if kit := replacement_of(transaction, first.participant_id, first.kit):
        present = dict(dispensing_view(kit)) | {"warnings": warned(first.warnings)}
        repeat.reply = first.model_copy(update=present).model_dump_json()


def _their_kit(transaction: Transaction, participant: Participant, number: str) -> Kit:
    kit = transaction.stock.find(number)
    if kit is None or kit.participant_id != participant.participant_id:
        raise NotFound.at("replaces", "this participant was given no such kit", number)
    return kit


def _held(
    transaction: Transaction, participant: Participant, visit: str, old: Kit | None
) -> Kit | None:
    """The kit that already answers this request, if one does."""
    if old is None:
        return transaction.stock.for_visit(participant.participant_id, visit)
    latest = transaction.stock.latest_for(old)
    return None if latest is old else latest


def _hand_out(
    transaction: Transaction,
    participant: Participant,
    visit: str,
    old: Kit | None,
    reason: str | None,
) -> Kit:
    transaction.load_next_kits(participant.site, [participant.arm])
    least = least_expiry(transaction.state, transaction.at)
    kit = kit_to_dispense(transaction.state, transaction.stock, participant, least)
    data = Dispensed(
        participant_id=participant.participant_id,
        visit=visit,
        kit=kit.kit,
        replaces=old.kit if old else None,
    )
    transaction.append(data, reason)
    return transaction.stock.find(kit.kit) or kit
