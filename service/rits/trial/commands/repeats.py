"""A request that gave a kit, sent again. It is a hand-out too, so it answers for the present."""

from rits.errors import Conflict, KitRecalled
from rits.schemas.base import ReplyWarning
from rits.trial.domain.participant import Participant
from rits.trial.domain.rules.dispensing import require_dosing
from rits.trial.domain.stock import Kit
from rits.trial.domain.treatment import is_void
from rits.trial.persistence.transaction import Transaction

_KIT_REPLACED = ReplyWarning(
    code="kit_replaced",
    message="This request was carried out earlier, and its kit has since been replaced. "
    "This is the replacement, which has been dispensed already.",
)


def warned(warnings: list[ReplyWarning]) -> list[ReplyWarning]:
    return [_KIT_REPLACED, *(each for each in warnings if each.code != _KIT_REPLACED.code)]


def kit_to_repeat(transaction: Transaction, participant: Participant, visit: str) -> Kit:
    """The one that they now hold for this visit, unless it may no longer be handed over."""
    state = transaction.state
    require_dosing(state, participant)
    transaction.load_kits(participant_id=participant.participant_id)
    if (kit := transaction.stock.for_visit(participant.participant_id, visit)) is None:
        raise Conflict("The kit for this visit went to someone else. Record the one that they had.")
    if is_void(state, kit):
        raise KitRecalled(
            f"Kit {kit.kit} was dispensed for this visit, and has been recalled. Do not hand it "
            "over. If they are using it, replace it."
        )
    if not kit.is_at_home:
        raise Conflict(
            f"Kit {kit.kit} was dispensed for this visit, and has been {kit.state}. Do not hand it "
            "over. If they need another, replace it."
        )
    return kit
