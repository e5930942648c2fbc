"""The deaths and emergency unblindings that are new since an event or a time."""

from typing import Literal, NamedTuple

from rits.design.values import parse_time
from rits.schemas.terms import Kind
from rits.store.database import Database
from rits.store.event_log import now
from rits.trial.domain.deaths import has_died
from rits.trial.domain.events import AboutParticipant, ArmRevealed, KitRevealed
from rits.trial.persistence.history import TrialHistory
from rits.trial.persistence.trials import read_head_number

# An unblinding changes no data, but a committee must hear of it at once.
UNBLINDINGS = (Kind.UNBLINDING, Kind.KIT_UNBLINDING)
Start = int | str  # the last event that is not new, or the first time that is


class Incident(NamedTuple):
    what: Literal["death", "unblinding"]
    event: int
    at: str  # when it was logged
    participant_id: str | None
    kit: str | None = None


def read_start(database: Database, trial: str, text: str) -> Start:
    """One that is still to come is a slip, and would hide everything, so it raises ValueError."""
    if not text.isdecimal():
        if (time := parse_time(text)) > now():
            raise ValueError("expected a date or time that has passed")
        return time
    with database.read() as connection:
        if int(text) > (head := read_head_number(connection, trial)):
            raise ValueError(f"expected an event number up to {head}, or a date such as 2026-04-03")
    return int(text)


def since(log: TrialHistory, start: Start) -> list[Incident]:
    """The history must hold the `UNBLINDINGS`. A death counts once, unless it was taken back."""
    unblindings, deaths = [], dict[int, Incident]()
    for event, state in log.states({each.number for each in log.events}):
        data, place = event.data, (event.number, event.at)
        if isinstance(data, KitRevealed):
            unblindings.append(Incident("unblinding", *place, None, data.kit))
        elif isinstance(data, ArmRevealed):
            unblindings.append(Incident("unblinding", *place, data.participant_id))
        elif isinstance(data, AboutParticipant) and (who := state.participant(data.participant_id)):
            if has_died(who):
                deaths.setdefault(who.sequence, Incident("death", *place, who.participant_id))
            else:
                deaths.pop(who.sequence, None)
    found = sorted([*unblindings, *deaths.values()], key=lambda each: each.event)
    return [i for i in found if (i.event > start if isinstance(start, int) else i.at >= start)]
