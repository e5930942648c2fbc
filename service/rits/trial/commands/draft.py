"""Many results, worked out from a snapshot so that the lock is needed only to store them."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from rits.design.values import normalize_label
from rits.schemas.terms import Kind
from rits.store.event_log import Content, Event, compose
from rits.trial.allocation.posterior_sums import Model, Sampler
from rits.trial.domain import rules
from rits.trial.domain.participant import Participant, StoredResult
from rits.trial.domain.roles import Caller
from rits.trial.domain.state import RESULT_KINDS, Change, State


class Drafted(NamedTuple):
    content: Content
    results: list[StoredResult]  # those it wrote, whose receipts are still to be filled in


class Draft:
    def __init__(self, model: Model, caller: Caller, everyone: Iterable[Participant]) -> None:
        by_id = {normalize_label(each.participant_id): each for each in everyone}
        self._actor = caller.actor
        self._stored = State(model.design, participants=by_id)
        self._drafted = State(model.design, participants=dict(by_id))
        self._events: dict[str, list[Drafted]] = {}  # by folded id
        self.sampler = Sampler(model)  # what the draft adds to the sums
        self.sampler.start()

    def participant(self, participant_id: str) -> Participant:
        return self._drafted.participants[normalize_label(participant_id)]

    def append(self, kind: Kind, data: dict[str, Any], reason: str | None = None) -> None:
        assert kind in RESULT_KINDS  # any other would depend on more than its own participant
        rules.check(self._drafted, kind, data, reason)
        change = self._drafted.apply(Event(0, kind, "", self._actor, reason, data, ""))
        assert change is not None
        self.sampler.follow(change)
        written = [change.after.results[name] for name in data["results"]]
        drafted = Drafted(compose(kind.value, self._actor, reason, data), written)
        self._events.setdefault(normalize_label(data["participant_id"]), []).append(drafted)

    def catch_up(self, since: Iterable[Event]) -> set[int]:
        """Follow the events since the snapshot, and forget what was drafted for anyone whom they
        changed. Returns the sequence numbers of those participants.
        """
        overtaken = set()
        for before, after in filter(None, map(self._stored.apply, since)):
            folded = normalize_label(after.participant_id)
            if before and folded in self._events:
                del self._events[folded]
                self.sampler.follow(Change(self._drafted.participants[folded], before))
            self._drafted.participants[folded] = after
            overtaken.add(after.sequence)
        return overtaken

    def events(self) -> Iterator[Drafted]:
        for drafted in self._events.values():
            yield from drafted

    def results(self) -> dict[str, Any]:
        """Of each participant in the draft, by folded id."""
        return {folded: self._drafted.participants[folded].results for folded in self._events}
