"""Following a participant through the log, whose events keep the id that they had at the time."""

from collections.abc import Iterable, Sequence

from rits.design.values import normalize_label
from rits.trial.domain.events import AboutParticipant, Event, Renamed


def under_present_ids(log: Iterable[Event]) -> list[Event]:
    """The events as if everyone had always had their last id. They must include every rename."""
    present: dict[str, str] = {}
    found = []
    for event in reversed(list(log)):
        data = event.data
        if isinstance(data, Renamed):
            present[data.participant_id] = present.pop(data.new_id, data.new_id)
        if isinstance(data, AboutParticipant) and data.participant_id in present:
            data = data.model_copy(update={"participant_id": present[data.participant_id]})
        found.append(event._replace(data=data))
    return found[::-1]


def id_at(renames: Sequence[Event], present_id: str, number: int) -> str | None:
    """The id that this participant had at an event, or None if it was then another's."""
    then = normalize_label(present_id)
    for event in reversed(renames):
        if event.number >= number and isinstance(data := event.data, Renamed):
            if normalize_label(data.new_id) == then:
                then = normalize_label(data.participant_id)
            elif normalize_label(data.participant_id) == then:
                return None
    return then
