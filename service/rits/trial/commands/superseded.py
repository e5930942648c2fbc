"""Telling a row that a file merely repeats from one that is new.

A cumulative file goes on carrying a value after it has been corrected or retracted here.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property

from rits.design import Assessment
from rits.schemas.terms import Kind
from rits.trial.domain.events import AdverseEventReported, Event, ResultCorrected, ResultRecorded
from rits.trial.domain.participant import Participant
from rits.trial.domain.renames import under_present_ids

ENTRY_KINDS = (Kind.RESULT, Kind.CORRECTION, Kind.ADVERSE_EVENT, Kind.RENAME)

_Entered = ResultRecorded | ResultCorrected
_Entry = _Entered | AdverseEventReported


class EarlierEntries:
    def __init__(self, read_log: Callable[[], Iterable[Event]]) -> None:
        self._read_log = read_log  # only if a row would change what is stored

    @cached_property
    def _by_participant(self) -> dict[str, list[_Entry]]:
        entries = defaultdict[str, list[_Entry]](list)
        for event in under_present_ids(self._read_log()):
            if isinstance(data := event.data, _Entry):
                entries[data.participant_id].append(data)
        return entries

    def _giving(
        self, person: Participant, which: Assessment, value: float | None
    ) -> list[_Entered]:
        return [
            data
            for data in self._by_participant[person.participant_id]
            if isinstance(data, _Entered) and (which, value) in data.assessments.items()
        ]

    def had_result(
        self, person: Participant, which: Assessment, value: float | None, at: str | None
    ) -> bool:
        """For a result that is not the one stored: whether it once was."""
        if (stored := person.result(*which)) is None:
            return False
        earlier = self._giving(person, which, value)
        if stored["status"] != "retracted" and stored["value"] == value:  # only its date differs
            return any(data.observed_at == at for data in earlier)
        return bool(earlier)

    def had_adverse_event(self, person: Participant, name: str, onset: str | None) -> bool:
        """For an event that does not stand: whether it was retracted. Another onset is another
        event.
        """
        return any(None in (onset, each) or onset == each for each in self._onsets(person, name))

    def had_onset(self, person: Participant, name: str, onset: str) -> bool:
        return onset in self._onsets(person, name)

    def _onsets(self, person: Participant, name: str) -> list[str | None]:
        return [
            data.onset
            for data in self._by_participant[person.participant_id]
            if isinstance(data, AdverseEventReported) and data.event == name
        ]
