"""Recording the kit that was really handed over, and the end of a participant's treatment."""

from collections.abc import Iterator, Mapping

from rits.errors import Invalid, NotFound
from rits.schemas.base import ReplyWarning
from rits.schemas.participants import Corrected
from rits.store.database import Database
from rits.trial.commands.corrections import acknowledge
from rits.trial.commands.dispense import visit_meant
from rits.trial.domain.events import DispensingCorrected, TreatmentEnded
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.dispensing import correctable, could_have_had
from rits.trial.domain.rules.kits import require_kits
from rits.trial.domain.schedule import visit_like
from rits.trial.domain.stock import Kit, Stock
from rits.trial.persistence.corrected_kits import unknown_visits
from rits.trial.persistence.transaction import open_command


def correct_dispensing(
    database: Database,
    caller: Caller,
    participant_id: str,
    visit: str,
    kit: str,
    reason: str,
    in_place_of: str | None = None,
) -> Corrected:
    """The reply is the same whether or not the two kits are of one arm."""
    with open_command(database, caller, participant_id) as transaction:
        require_kits(transaction.state)
        participant, stock = transaction.participant(participant_id), transaction.stock
        transaction.load_kits(participant_id=participant.participant_id)
        transaction.load_kits_numbered([kit])
        unknown = visit_like(visit, unknown_visits(transaction, participant))
        visit, real = unknown or visit_meant(transaction, participant, visit), stock.find(kit)
        choices = correctable(stock, participant.participant_id, visit)
        is_done = in_place_of is None or stock.find(in_place_of) not in choices.values()
        if real and real.kit in choices and is_done:
            return acknowledge(transaction, participant)
        recorded = _kit_to_correct(stock, choices, in_place_of)
        if real and real == recorded:
            return acknowledge(transaction, participant)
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
        transaction.append(data, reason)
        return acknowledge(transaction, participant, [*_next_steps(real, recorded, visit)])


def _kit_to_correct(
    stock: Stock, choices: Mapping[str | None, Kit | None], in_place_of: str | None
) -> Kit | None:
    if in_place_of is not None:
        if (named := stock.find(in_place_of)) is None or named.kit not in choices:
            raise NotFound.at("in_place_of", "no such kit is recorded for this visit", in_place_of)
        return named
    if None not in choices and len(choices) > 1:
        numbers = " or ".join(sorted(map(str, choices)))
        message = f"this visit's kit was replaced, so say which record is wrong: {numbers}"
        raise Invalid.at("in_place_of", message)
    return None if None in choices else next(iter(choices.values()))


def _next_steps(real: Kit, recorded: Kit | None, visit: str) -> Iterator[ReplyWarning]:
    message = (
        f"Kit {real.kit} may not be their treatment. Take it back; if it is in use, replace it."
    )
    yield ReplyWarning(code="replace_kit", message=message)
    if recorded:
        message = f"Kit {recorded.kit} is set aside, and will not be dispensed again."
        yield ReplyWarning(code="kit_set_aside", message=message)
    else:
        message = f"This kit takes the place of none at {visit}, so it is added to their others."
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
        participant = transaction.participant(participant_id)
        if ended != participant.treatment_ended:
            data = TreatmentEnded(participant_id=participant.participant_id, ended=ended)
            transaction.append(data, reason)
        return acknowledge(transaction, participant)
