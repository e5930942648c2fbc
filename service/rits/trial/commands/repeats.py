"""A request that gave a kit, sent again after that kit was replaced."""

from rits.schemas.base import ReplyWarning
from rits.trial.domain.stock import Kit
from rits.trial.persistence.transaction import Transaction

_KIT_REPLACED = ReplyWarning(
    code="kit_replaced",
    message="This request was carried out earlier, and its kit has since been replaced. "
    "This is the replacement, which has been dispensed already.",
)


def warned(warnings: list[ReplyWarning]) -> list[ReplyWarning]:
    return [*(each for each in warnings if each.code != _KIT_REPLACED.code), _KIT_REPLACED]


def replacement_of(transaction: Transaction, participant_id: str, number: str | None) -> Kit | None:
    """The kit that the participant now holds in place of this one."""
    if number is None:
        return None
    transaction.load_kits(participant_id=participant_id)
    kit = transaction.stock.find(number)
    return transaction.stock.latest_for(kit) if kit and kit.status == "replaced" else None
