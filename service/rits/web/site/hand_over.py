"""A page that names a kit may be opened long after, so each showing asks the rules again."""

from typing import NamedTuple

from rits.errors import Conflict
from rits.trial.commands.repeats import kit_to_repeat
from rits.trial.domain.rules.dispensing import arm_to_dispense
from rits.trial.persistence.transaction import open_transaction
from rits.web.screen import Screen


class Standing(NamedTuple):
    participant_id: str  # as it is now
    withheld: str | None  # why the kit, or the arm, may no longer be given


def standing(screen: Screen, sequence: int, visit: str, kit: str | None) -> Standing:
    with open_transaction(*screen.call) as transaction:
        whom = transaction.numbered(sequence).participant_id
        participant = transaction.participant(whom)  # who may have moved out of reach
        try:
            arm_to_dispense(transaction.state, participant)
            present = kit and kit_to_repeat(transaction, participant, visit).kit
        except Conflict as refusal:
            return Standing(whom, refusal.faults[0].message if refusal.faults else refusal.detail)
        return Standing(whom, None if present == kit else f"Kit {present} has taken its place.")
