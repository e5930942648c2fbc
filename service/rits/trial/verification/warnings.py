"""What an honest log can hold, but an inspector should be told of."""

from collections.abc import Sequence

from rits.schemas.base import ReplyWarning
from rits.store.event_log import Head, event_number
from rits.trial.domain.events import Event, Exported, Read, RestoreConfirmed
from rits.trial.verification.actors import is_well_after

MOST_OF_A_CODE = 20


class Warnings:
    def __init__(self) -> None:
        self.found: list[ReplyWarning] = []
        self._latest: Event | None = None  # by the clock, since it last went back

    def follow(self, event: Event, hashes: Sequence[str], enrolled: int) -> None:
        """`hashes`, by number, and `enrolled` are as they stood before this event."""
        self._watch_clock(event)
        self._watch_restore(event, enrolled)
        if not _saw_this_log(event, hashes):
            self._add(
                "read_of_another_log",
                f"Event {event.number} records a read of an event that is not before it in this "
                "log. The log may have been restored or rewritten; check it against a receipt.",
            )

    def _watch_clock(self, event: Event) -> None:
        """Order is given by number, so a clock that went back spoils nothing but the times."""
        latest = self._latest or event
        went_back = is_well_after(latest.at, event.at)
        if went_back:
            self._add(
                "clock_went_back",
                f"The clock went back between events {latest.number} and {event.number}, "
                f"from {latest.at} to {event.at}.",
            )
        if went_back or event.at >= latest.at:
            self._latest = event

    def _watch_restore(self, event: Event, enrolled: int) -> None:
        """Whoever holds the seed could make up a restore, to pass over draws that they dislike."""
        if isinstance(event.data, RestoreConfirmed) and event.data.last_sequence > enrolled:
            self._add(
                "draws_not_logged",
                f"Event {event.number} confirms a restore that lost the draws after sequence "
                f"number {enrolled}, up to {event.data.last_sequence}. They cannot be replayed; "
                "check those allocations against the sites' records.",
            )

    def _add(self, code: str, message: str) -> None:
        if sum(each.code == code for each in self.found) < MOST_OF_A_CODE:
            self.found.append(ReplyWarning(code=code, message=message))


def _saw_this_log(event: Event, hashes: Sequence[str]) -> bool:
    """A read is logged after it is made, and a database can fail over between the two."""
    match event.data:
        case Read(head=str(head)):
            number = event_number(head)
            return number < event.number and head == str(Head(number, hashes[number]))
        case Read(as_of=int(as_of)) | Exported(as_of=int(as_of)):
            return as_of < event.number
    return True
