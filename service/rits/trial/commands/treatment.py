"""Recording the kit that was really handed over, and the end of a participant's treatment."""

from collections.abc import Iterator

from rits.errors import NotFound
from rits.schemas.base import ReplyWarning
from rits.schemas.participants import Corrected
from rits.store.database import Database
from rits.trial.commands.corrections import acknowledge
from rits.trial.commands.dispense import visit_meant
from rits.trial.domain.events import DispensingCorrected, TreatmentEnded
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.dispensing import could_have_had
from rits.trial.domain.rules.kits import require_kits
from rits.trial.domain.stock import Kit
from rits.trial.persistence.transaction import open_command


def correct_dispensing(
    database: Database, caller: Caller, participant_id: str, visit: str, kit: str, reason: str
) -> Corrected:
    """The reply is the same whether or not the two kits are of one arm."""
    with open_command(database, caller, participant_id) as transaction:
        require_kits(transaction.state)
        participant, stock = transaction.participant(participant_id), transaction.stock
        transaction.load_kits(participant_id=participant.participant_id)
        transaction.load_kits_numbered([kit])
        visit = visit_meant(transaction, participant, visit)
        real, recorded = stock.find(kit), stock.for_visit(participant.participant_id, visit)
        if real and real == recorded:
            return acknowledge(transaction, participant, None)
        if real is None or not could_have_had(participant, real, recorded):
            raise NotFound.at("kit", "no such kit was sent to this participant's site", kit)
        data = DispensingCorrected(
            participant_id=participant.participant_id,
            visit=visit,
            kit=real.kit,
            arm=real.arm,
            previous=recorded.kit if recorded else None,
            previous_arm=recorded.arm if recorded else None,
        )
        event = transaction.append(data, reason)
        return acknowledge(transaction, participant, event, [*_next_steps(real, recorded, visit)])


def _next_steps(real: Kit, recorded: Kit | None, visit: str) -> Iterator[ReplyWarning]:
    message = (
        f"Kit {real.kit} may not be their treatment. Take it back; if it is in use, replace it."
    )
    yield ReplyWarning(code="replace_kit", message=message)
    if recorded:
        message = f"Kit {recorded.kit} is set aside, and will not be dispensed again."
        yield ReplyWarning(code="kit_set_aside", message=message)
    else:
        message = f"No kit was recorded for {visit}, so this one is added to their others."
        yield ReplyWarning(code="visit_had_no_kit", message=message)
    if real.participant_id:
        message = (
            f"Kit {real.kit} was recorded for {real.participant_id}, at {real.visit}. Now record "
            "the kit that they really had."
        )
        yield ReplyWarning(code="other_participant", message=message)


def end_treatment(
    database: Database, caller: Caller, participant_id: str, reason: str, ended: bool = True
) -> Corrected:
    """They get no more kits. Their results are still expected."""
    with open_command(database, caller, participant_id) as transaction:
        participant, event = transaction.participant(participant_id), None
        if ended != participant.treatment_ended:
            data = TreatmentEnded(participant_id=participant.participant_id, ended=ended)
            event = transaction.append(data, reason)
        return acknowledge(transaction, participant, event)
