"""Storing a file's results and adverse events: all of them or none."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

from rits.errors import Conflict, Fault, Invalid
from rits.schemas.base import ReplyWarning
from rits.store.database import Database
from rits.trial.commands.draft import Draft
from rits.trial.commands.entries import Entry, date_warnings, diff_results, event_for
from rits.trial.commands.superseded import ENTRY_KINDS, EarlierEntries
from rits.trial.domain.events import AdverseEventReported, Event, Read
from rits.trial.domain.formats import decode
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules import require_unlocked
from rits.trial.persistence.log import read_events
from rits.trial.persistence.snapshot import Snapshot
from rits.trial.persistence.transaction import Transaction

Effect = Literal["added", "changed", "unchanged", "skipped", "refused"]
_EARLIER_ONSET = ReplyWarning(
    code="already_reported",
    message="onset: this event is already reported, with a later onset or none, and that stands. "
    "To take the file's, give a `reason`.",
)


class FileRow(NamedTuple):
    line: int
    participant_id: str  # as it was randomized
    results: Sequence[Entry]  # of one value each, as each has its own date and visit
    adverse_events: dict[str, str | None]  # each with its onset
    reason: str | None


class Outcome(NamedTuple):
    """What became of one result or adverse event."""

    row: FileRow
    field: str
    effect: Effect
    tested: bool  # whether the effect tells something of what is stored
    warnings: Sequence[ReplyWarning] = ()
    faults: Sequence[Fault] = ()


class Import:
    """It is worked out on a snapshot, so that the trial's lock is held only to store it."""

    def __init__(
        self,
        database: Database,
        caller: Caller,
        snapshot: Snapshot,
        rows: Iterable[FileRow],
        source: str,
    ) -> None:
        self._caller, self._source, self._design = caller, source, snapshot.state.design
        self._draft = Draft(snapshot, caller)
        self._earlier = EarlierEntries(partial(_logged, database, caller.trial, snapshot.head))
        self._rows = defaultdict[str, list[FileRow]](list)
        for row in rows:
            self._rows[row.participant_id].append(row)
        self.outcomes: list[Outcome] = []
        self._work_out(self._rows.keys())

    def _work_out(self, participant_ids: Collection[str]) -> None:
        kept = [each for each in self.outcomes if each.row.participant_id not in participant_ids]
        fresh = [each for name in participant_ids for each in self._enter(name)]
        self.outcomes = sorted(kept + fresh, key=lambda each: each.row.line)

    @property
    def changes_anything(self) -> bool:
        return any(outcome.effect in ("added", "changed") for outcome in self.outcomes)

    def tested(self, *effects: Effect) -> tuple[str, ...]:
        """Whose stored values the file was compared with: by default, to any effect."""
        chosen = (each for each in self.outcomes if not effects or each.effect in effects)
        return tuple(dict.fromkeys(each.row.participant_id for each in chosen if each.tested))

    def check(self, faults: Sequence[Fault] = ()) -> None:
        """Refuse the file if it has `faults` of its own, or disagrees with what is stored."""
        conflicts = [fault for outcome in self.outcomes for fault in outcome.faults]
        if faults or conflicts:
            by_line = sorted([*faults, *conflicts], key=lambda fault: fault.line or 0)
            raise (Invalid if faults else Conflict)("", *by_line)

    def rehearse(self, transaction: Transaction) -> None:
        if self.changes_anything:
            require_unlocked(transaction.state)
        tested = list(self.tested()) or None
        transaction.append(Read(what="import dry run", source=self._source, participant_ids=tested))

    def store(self, transaction: Transaction) -> None:
        """Those whom others have changed since the snapshot are worked out again."""
        log = partial(read_events, transaction.connection, self._caller.trial, kinds=ENTRY_KINDS)
        self._earlier = EarlierEntries(lambda: map(decode, log()))
        if overtaken := self._draft.catch_up(transaction) & self._rows.keys():
            self._work_out(overtaken)
        self.check()
        # The other effects have events of their own.
        if tested := list(self.tested("unchanged", "skipped")):
            transaction.append(Read(what="import", source=self._source, participant_ids=tested))
        self._draft.store(transaction)

    def _enter(self, participant_id: str) -> Iterator[Outcome]:
        for row in self._rows[participant_id]:
            if not self._caller.reaches(self._draft.participant(participant_id).site):
                message = "has just been transferred to another site"
                fault = Fault("participant_id", message, participant_id, row.line)
                yield Outcome(row, "participant_id", "refused", False, faults=[fault])
                continue
            yield from self._enter_results(row)
            for name, onset in row.adverse_events.items():
                yield self._enter_adverse_event(row, name, onset)

    def _enter_results(self, row: FileRow) -> list[Outcome]:
        person = self._draft.participant(row.participant_id)
        outcomes = [self._compare(person, row, entry) for entry in row.results]
        shared: dict[object, Entry] = {}  # results of one visit and date share an event
        for entry, outcome in zip(row.results, outcomes, strict=True):
            if outcome.effect in ("added", "changed"):
                other = shared.get(when := (entry.early_visit, entry.observed_at), Entry({}))
                values, codes = other.values | entry.values, other.codes + entry.codes
                shared[when] = entry._replace(values=values, codes=codes)
        for entry in shared.values():
            if data := event_for(person, entry, f"{self._source} line {row.line}"):
                self._draft.append(data, entry.reason)
        return outcomes

    def _compare(self, person: Participant, row: FileRow, entry: Entry) -> Outcome:
        [(which, value)] = entry.assessments.items()
        outcome = partial(Outcome, row, str(which), tested=person.result(*which) is not None)
        try:
            fresh, replaced = diff_results(person, entry)
        except Conflict as error:
            found = outcome("refused", faults=[replace(f, line=row.line) for f in error.faults])
        else:
            if not fresh:
                return outcome("unchanged")
            warnings = date_warnings(self._design, person, entry.observed_at)
            found = outcome("changed" if replaced else "added", warnings=warnings)
        was_entered = self._earlier.had_result(person, which, value, entry.observed_at)
        return outcome("skipped") if was_entered else found

    def _enter_adverse_event(self, row: FileRow, name: str, onset: str | None) -> Outcome:
        person = self._draft.participant(row.participant_id)
        outcome = partial(Outcome, row, name, tested=True)
        stands = name in person.adverse_events  # a participant counts once, from the earliest onset
        if not stands:
            if self._earlier.had_adverse_event(person, name, onset):
                return outcome("skipped")
        elif onset is None or not _improves_on(onset, person.adverse_events[name]):
            return outcome("unchanged")
        elif self._earlier.had_onset(person, name, onset):
            return outcome("skipped")
        elif not row.reason:
            return outcome("unchanged", warnings=[_EARLIER_ONSET])
        source = f"{self._source} line {row.line}"
        data = AdverseEventReported(
            participant_id=person.participant_id, event=name, onset=onset, source=source
        )
        self._draft.append(data, row.reason)
        warnings = date_warnings(self._design, person, onset, "onset")
        return outcome("changed" if stands else "added", warnings=warnings)


def _improves_on(onset: str, stored: str | None) -> bool:
    """A month is not known to be earlier than one of its own days."""
    return stored is None or onset < stored[: len(onset)]


def _logged(database: Database, trial: str, until: int) -> Iterator[Event]:
    with database.read() as connection:
        return map(decode, read_events(connection, trial, kinds=ENTRY_KINDS, until=until))
