"""Many entries, worked out from a snapshot so that the lock is needed only to store them."""

from dataclasses import replace
from typing import NamedTuple

from rits.design.values import normalize_label
from rits.errors import Conflict
from rits.store.event_log import Content, now
from rits.trial.allocation.posterior_sums import PosteriorSums
from rits.trial.domain import rules
from rits.trial.domain.events import (
    AdverseEventReported,
    Amended,
    Event,
    Renamed,
    ResultCorrected,
    ResultRecorded,
)
from rits.trial.domain.formats import encode
from rits.trial.domain.participant import Participant, StoredResult
from rits.trial.domain.roles import Caller
from rits.trial.domain.state import Change
from rits.trial.domain.stock import Stock
from rits.trial.notices.causes import notices_of_death
from rits.trial.persistence.rows import PARTICIPANTS
from rits.trial.persistence.snapshot import Snapshot
from rits.trial.persistence.transaction import Transaction

# Each depends on nothing but the design and its own participant.
Draftable = ResultRecorded | ResultCorrected | AdverseEventReported


class _Drafted(NamedTuple):
    content: Content
    results: list[StoredResult]  # those it wrote, whose receipts are still to be filled in


class Draft:
    def __init__(self, snapshot: Snapshot, caller: Caller) -> None:
        self._caller, self._actor, self._at = caller, caller.actor, now()
        self._head, self._no_kits = snapshot.head, Stock()
        state = snapshot.state
        self._stored = replace(
            state, participants=dict(state.participants), sites=dict(state.sites)
        )
        self._drafted = replace(state, participants=dict(state.participants), status="enrolling")
        self._events: dict[str, list[_Drafted]] = {}  # by normalized id
        self._sums = PosteriorSums.empty(snapshot.model)  # what the draft adds to the trial's

    def participant(self, participant_id: str) -> Participant:
        return self._drafted.participants[normalize_label(participant_id)]

    def append(self, data: Draftable, reason: str | None = None) -> None:
        rules.check(self._drafted, self._no_kits, self._caller, data, reason, self._at)
        change = self._drafted.apply(Event(0, self._at, self._actor, reason, data, ""))
        assert change is not None
        self._sums.follow(change)
        sent = () if isinstance(data, AdverseEventReported) else data.assessments
        written = [change.after.results[str(each)] for each in sent]
        drafted = _Drafted(encode(self._actor, reason, data), written)
        self._events.setdefault(normalize_label(data.participant_id), []).append(drafted)

    def catch_up(self, transaction: Transaction) -> set[str]:
        """Follow the events since the snapshot, and forget what was drafted for anyone whom they
        changed. Returns the ids of those participants.
        """
        overtaken = set()
        for event in transaction.events_after(self._head):
            if isinstance(event.data, Amended):
                raise Conflict("The design was amended while the file was read. Send it again.")
            if (change := self._stored.apply(event)) is None:
                continue
            if isinstance(event.data, Renamed):
                raise Conflict("A participant was renamed while the file was read. Send it again.")
            key = normalize_label(change.after.participant_id)
            if change.before and self._events.pop(key, None):
                self._sums.follow(Change(self._drafted.participants[key], change.before))
            self._drafted.participants[key] = change.after
            overtaken.add(change.after.participant_id)
        return overtaken

    def store(self, transaction: Transaction) -> None:
        """The draft must have caught up, and the transaction hold every arm's sums."""
        if not self._events:
            return
        rules.require_unlocked(transaction.state)
        for content, results in (each for own in self._events.values() for each in own):
            transaction.seal(content)
            for result in results:
                result["receipt"] = str(transaction.head)
        people = {key: self._drafted.participants[key] for key in self._events}
        stored = {key: self._stored.participants[key] for key in people}
        PARTICIPANTS.save(transaction.connection, transaction.trial, people, stored)
        transaction.sums.add(self._sums)
        for key in people:
            transaction.notify(notices_of_death(stored[key], people[key]))
