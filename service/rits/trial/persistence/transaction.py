"""A trial under its lock: events are appended, and its projections follow, in one transaction."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from rits.design import parse_design
from rits.design.values import normalize_label
from rits.errors import NotFound, Unauthenticated
from rits.schemas.terms import Kind
from rits.store.database import Database
from rits.store.event_log import Event, Head, Sealed, compose, now, read_events, seal, unseal
from rits.store.tables import participants, stored_json, trials
from rits.store.writer import Writer
from rits.trial.allocation.posterior_sums import Model, Sampler
from rits.trial.commands.draft import Draft
from rits.trial.domain import rules
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import Caller
from rits.trial.domain.state import State
from rits.trial.persistence.locked_rows import LockedTrial, SumsRow

_MODELS: dict[str, Model] = {}  # by trial: a design never changes


def model_of(connection: Connection, trial: str) -> Model:
    if trial not in _MODELS:
        stored = connection.execute(select(trials.c.design).where(trials.c.id == trial))
        _MODELS[trial] = Model(parse_design(stored_json(stored.scalar_one())))
    return _MODELS[trial]


def require_current_key(revoked_at: str | None, expires_at: str | None) -> None:
    if revoked_at or (expires_at and expires_at <= now()):
        raise Unauthenticated


class Snapshot(NamedTuple):
    model: Model
    head: int
    participants: list[Participant]


def read_snapshot(database: Database, trial: str) -> Snapshot:
    """Everyone in sequence order, without taking the trial's lock."""
    with database.read() as connection:
        head = connection.execute(select(trials.c.head_number).where(trials.c.id == trial))
        query = select(*participants.c[Participant._fields]).order_by(participants.c.sequence)
        rows = connection.execute(query.where(participants.c.trial_id == trial)).all()
        everyone = list(map(Participant._make, rows))
        return Snapshot(model_of(connection, trial), head.scalar_one(), everyone)


@contextmanager
def open_transaction(
    database: Database, caller: Caller, participant_id: str = "", every_arm: bool = False
) -> Iterator["Transaction"]:
    """Lock the caller's trial. What is appended is committed when the block ends.

    Name the participant whom it is about, and whether every arm's sums are needed or only theirs.
    """
    with database.write() as writer:
        transaction = Transaction(writer, caller, participant_id, every_arm)
        yield transaction
        transaction.commit()


def note(database: Database, caller: Caller, kind: Kind, **data: Any) -> Event:
    """Add to the trail something that changes no data."""
    with open_transaction(database, caller) as transaction:
        return transaction.append(kind, data)


class Transaction:
    def __init__(
        self,
        writer: Writer,
        caller: Caller,
        participant_id: str = "",
        every_arm: bool = False,
    ) -> None:
        self.connection, self.caller = writer.connection, caller
        self._rows = LockedTrial(writer, caller.trial)
        # Sequence numbers come from under this lock: a database serial is not commit order.
        found = self._rows.lock(caller.key, normalize_label(participant_id), every_arm)
        if found is None:
            raise NotFound.at("trial", "no such trial", caller.trial)
        row = found.trial
        require_current_key(row.key_revoked_at, row.key_expires_at)
        self.sampler = Sampler(model_of(self.connection, caller.trial))
        for sums in found.sums:
            self.sampler.load(*sums)
        self.design = self.sampler.design
        self.seed = bytes.fromhex(row.seed)
        self.state = State(self.design, row.status, row.enrolled, row.closed_arms)
        if found.participant:
            self.state.participants[normalize_label(participant_id)] = Participant(
                **found.participant
            )
        self.head = Head(row.head_number, row.head_hash)
        self._stored_head = self.head
        self._events: list[Sealed] = []
        self._enrolled: set[str] = set()
        self._amended: set[str] = set()

    def events_since(self, snapshot: Snapshot) -> Iterator[Event]:
        return map(unseal, read_events(self.connection, self.caller.trial, after=snapshot.head))

    def find(self, participant_id: str) -> Participant | None:
        """Among those fetched, whatever their site."""
        return self.state.participants.get(normalize_label(participant_id))

    def participant(self, participant_id: str) -> Participant:
        found = self.find(participant_id)
        if found is None or not self.caller.reaches(found.site):
            message = "no such participant has been randomized"
            raise NotFound.at("participant_id", message, participant_id)
        return found

    def append(self, kind: Kind, data: dict[str, Any], reason: str | None = None) -> Event:
        rules.check(self.state, kind, data, reason)
        at, actor = now(), self.caller.actor
        sealed = seal(self.caller.trial, self.head, at, compose(kind.value, actor, reason, data))
        event = Event(sealed.number, kind.value, at, actor, reason, data, sealed.hash)
        self.head = sealed.head
        self._events.append(sealed)
        if change := self.state.apply(event):
            self.sampler.follow(change)
            touched = self._enrolled if change.before is None else self._amended
            touched.add(normalize_label(change.after.participant_id))
        return event

    def append_draft(self, draft: Draft) -> None:
        """The draft must have caught up with the log, and the transaction hold every arm's sums."""
        at, events = now(), []
        for content, results in draft.events():
            rules.require_unlocked(self.state)
            events.append(sealed := seal(self.caller.trial, self.head, at, content))
            self.head = sealed.head
            for result in results:
                result["receipt"] = str(self.head)
        if events:
            self._rows.save_results(events, draft.results())
            self.sampler.add(draft.sampler)

    def commit(self) -> None:
        """Store what was appended. It is the last thing that a transaction does."""
        if self.head == self._stored_head:
            return
        state = self.state
        enrolled, amended = (
            {folded: state.participants[folded]._asdict() for folded in touched}
            for touched in (self._enrolled, self._amended)
        )
        summary = {
            "status": state.status,
            "enrolled": state.enrolled,
            "closed_arms": state.closed_arms,
            "head_number": self.head.number,
            "head_hash": self.head.hash,
        }
        sums = [SumsRow(arm, *self.sampler.stored(arm)) for arm in self.sampler.changed]
        self._rows.commit(self._events, enrolled, amended, sums, summary)
