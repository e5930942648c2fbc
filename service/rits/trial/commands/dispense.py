"""Handing a participant a kit for a later visit, or one in place of another."""

from typing import NamedTuple

from rits.errors import Invalid, NotFound
from rits.schemas.base import ReplyWarning
from rits.schemas.treatment import DispenseReply
from rits.store.database import Database
from rits.trial.commands.dispensing_warnings import dispensing_warnings, like_name, with_departure
from rits.trial.commands.repeats import kit_to_repeat, warned
from rits.trial.domain.events import Dispensed
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.dispensing import arm_to_dispense, check_visit, kit_to_dispense
from rits.trial.domain.rules.kits import require_kits
from rits.trial.domain.schedule import is_unscheduled, scheduled_visits, visit_like
from rits.trial.domain.stock import FIRST_VISIT, Kit, least_expiry
from rits.trial.persistence.replies import Repeated
from rits.trial.persistence.transaction import (
    Transaction,
    note_repeat,
    open_command,
    open_transaction,
)
from rits.trial.queries.blinding import dispensing_view


class Plan(NamedTuple):
    """What a request comes to, before any stock is looked at."""

    participant: Participant
    visit: str  # as it is logged
    replaces: str | None
    held: Kit | None  # the kit that already answers it
    warnings: list[ReplyWarning]


def dispense(
    database: Database,
    caller: Caller,
    participant_id: str,
    visit: str | None,
    replaces: str | None = None,
    reason: str | None = None,
) -> tuple[DispenseReply, bool]:
    """The kit, and whether it is new. A repeat gets the kit that the participant holds now."""
    with open_command(database, caller, participant_id, on_repeat=_repeat) as transaction:
        plan = _plan(transaction, participant_id, visit, replaces, reason)
        reply = DispenseReply(
            mode=transaction.design.mode,
            participant_id=plan.participant.participant_id,
            sequence=plan.participant.sequence,
            warnings=plan.warnings,
            **dict(dispensing_view(plan.held or _hand_out(transaction, plan, reason))),
        )
        return transaction.answer(reply), plan.held is None


def check_dispensing(
    database: Database,
    caller: Caller,
    participant_id: str,
    visit: str | None,
    replaces: str | None = None,
    reason: str | None = None,
) -> list[ReplyWarning]:
    """What `dispense` would warn of or refuse, but for the stock: that would show whose ran out."""
    with open_transaction(database, caller, participant_id) as transaction:
        return _plan(transaction, participant_id, visit, replaces, reason).warnings


def _repeat(transaction: Transaction, repeat: Repeated) -> None:
    note_repeat(transaction, repeat)
    first = repeat.read(DispenseReply)
    participant = transaction.numbered(first.sequence)
    kit = kit_to_repeat(transaction, participant, first.visit)
    warnings = with_departure(participant, first.warnings)
    present = {"participant_id": participant.participant_id, "warnings": warnings}
    if kit.kit != first.kit:
        present |= dict(dispensing_view(kit)) | {"warnings": warned(warnings)}
    repeat.reply = first.model_copy(update=present).model_dump_json()


def _plan(
    transaction: Transaction,
    participant_id: str,
    asked: str | None,
    replaces: str | None,
    reason: str | None,
) -> Plan:
    state, stock = transaction.state, transaction.stock
    require_kits(state)
    participant = transaction.participant(participant_id)
    transaction.load_kits(participant_id=(whom := participant.participant_id))
    old = None if replaces is None else _their_kit(transaction, participant, replaces)
    if old and (asked is None or old.visit == FIRST_VISIT):  # sites call that one many things
        asked = old.visit
    if asked is None:
        raise Invalid.at("visit", "required, but not given")
    is_extra = reason is not None and old is None
    visit = visit_meant(transaction, participant, asked, like_earlier=not is_extra)
    if old and old.status == "replaced":
        held = kit_to_repeat(transaction, participant, visit := str(old.visit))
    elif old is None and stock.for_visit(whom, visit):
        held = kit_to_repeat(transaction, participant, visit)
        _require_same_reason(transaction, held, reason)
    else:
        held = None
        arm_to_dispense(state, participant)
        check_visit(state, stock, whom, visit, old and old.kit, reason)
    warnings = dispensing_warnings(transaction, participant, visit, held)
    if held and old is None:
        warnings += like_name(state.design, asked, held)
    return Plan(participant, visit, old.kit if old else None, held, warnings)


def visit_meant(
    transaction: Transaction, participant: Participant, asked: str, like_earlier: bool = True
) -> str:
    """As the schedule spells it, or else as one of their own kits does."""
    schedule = scheduled_visits(transaction.design)
    theirs = [str(kit.visit) for kit in transaction.stock.given_to(participant.participant_id)]
    earlier = sorted(theirs) if like_earlier else []
    return visit_like(asked, (FIRST_VISIT, *schedule)) or visit_like(asked, earlier) or asked


def _require_same_reason(transaction: Transaction, held: Kit, reason: str | None) -> None:
    """With a new reason it is no retry: someone wants a second kit, and must say which kind."""
    if reason is None:
        return
    kits = transaction.stock.given_to(str(held.participant_id))
    first = next((kit for kit in kits if kit.visit == held.visit and not kit.replaces), held)
    if transaction.event_of(str(first.receipt)).reason != reason:
        message = (
            f"this visit has kit {held.kit}; give its number to replace it, or give an "
            "unscheduled kit a visit name of its own"
        )
        raise Invalid.at("replaces", message)


def _their_kit(transaction: Transaction, participant: Participant, number: str) -> Kit:
    kit = transaction.stock.find(number)
    if kit is None or kit.participant_id != participant.participant_id:
        raise NotFound.at("replaces", "this participant was given no such kit", number)
    return kit


def _hand_out(transaction: Transaction, plan: Plan, reason: str | None) -> Kit:
    state, participant = transaction.state, plan.participant
    transaction.load_next_kits(participant.site, [arm_to_dispense(state, participant)])
    least = least_expiry(state, transaction.at)
    kit = kit_to_dispense(state, transaction.stock, participant, least)
    data = Dispensed(
        participant_id=participant.participant_id,
        visit=plan.visit,
        kit=kit.kit,
        replaces=plan.replaces,
        unscheduled=is_unscheduled(state.design, plan.visit, plan.replaces, reason) or None,
    )
    transaction.append(data, reason)
    return transaction.stock.find(kit.kit) or kit
