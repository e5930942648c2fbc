"""A trial under its lock: events are appended, and its projections follow, in one transaction."""

import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from sqlalchemy import Connection, bindparam, insert, select, update

from rits.design import parse_design
from rits.design.values import fold
from rits.errors import NotFound, Unauthenticated
from rits.store.chain import Event, Head, now, seal
from rits.store.database import Database
from rits.store.tables import events, keys, participants, sums, trials
from rits.trial import rules
from rits.trial.participant import Participant
from rits.trial.roles import Caller
from rits.trial.sampler import Model, Sampler
from rits.trial.state import Kind, State

# Built once: composing a statement costs more than running it.
_TRIAL = (
    select(*trials.c["design", "seed", "status", "enrolled", "closed_arms"])
    .add_columns(trials.c.head_number, trials.c.head_hash)
    .where(trials.c.id == bindparam("trial"))
    .with_for_update(key_share=True)
)
# The key's row is locked too, so a request that waited behind its revocation sees it.
_TRIAL_AND_KEY = _TRIAL.add_columns(keys.c.revoked_at, keys.c.expires_at).join(
    keys, keys.c.id == bindparam("key")
)
PARTICIPANTS = select(*participants.c[Participant._fields]).where(
    participants.c.trial_id == bindparam("trial")
)
_PARTICIPANT = (
    PARTICIPANTS.add_columns(sums.c.latest, sums.c.batch)
    .join(sums, (sums.c.trial_id == participants.c.trial_id) & (sums.c.arm == participants.c.arm))
    .where(participants.c.folded_id == bindparam("folded"))
)
_SUMS = select(*sums.c["arm", "latest", "batch"]).where(sums.c.trial_id == bindparam("trial"))
_APPEND = insert(events)
_ENROL = insert(participants)
_AMEND = update(participants).where(
    participants.c.trial_id == bindparam("trial"), participants.c.folded_id == bindparam("folded")
)
_SAVE_SUMS = update(sums).where(
    sums.c.trial_id == bindparam("trial"), sums.c.arm == bindparam("of_arm")
)
_SAVE_TRIAL = update(trials).where(trials.c.id == bindparam("trial"))
_AMENDABLE = ("covariates", "results", "disposition", "excluded")


@lru_cache(maxsize=256)
def model_of(stored_design: str) -> Model:
    return Model(parse_design(json.loads(stored_design)))


@contextmanager
def open_ledger(database: Database, caller: Caller) -> Iterator["Ledger"]:
    """Lock the caller's trial. What is appended is committed when the block ends."""
    with database.write() as connection:
        ledger = Ledger(connection, caller)
        yield ledger
        ledger.save()


def note(database: Database, caller: Caller, kind: Kind, **data: Any) -> Event:
    """Add to the trail something that changes no data."""
    with open_ledger(database, caller) as ledger:
        return ledger.append(kind, data)


def unknown_participant(participant_id: str) -> NotFound:
    return NotFound.at("participant_id", "no such participant has been randomized", participant_id)


class Ledger:
    def __init__(self, connection: Connection, caller: Caller) -> None:
        self.connection, self.caller = connection, caller
        self._mine = {"trial": caller.trial}
        # Sequence numbers come from under this lock: a database serial is not commit order.
        query = _TRIAL_AND_KEY if caller.key else _TRIAL
        row = connection.execute(query, self._mine | {"key": caller.key}).first()
        if row is None:
            raise NotFound.at("trial", "no such trial", caller.trial)
        if caller.key and (row.revoked_at or (row.expires_at and row.expires_at <= now())):
            raise Unauthenticated
        self.sampler = Sampler(model_of(row.design))
        self.design = self.sampler.design
        self.seed = bytes.fromhex(row.seed)
        self.state = State(self.design, row.status, row.enrolled, row.closed_arms)
        self.head = Head(row.head_number, row.head_hash)
        self._events: list[dict[str, Any]] = []
        self._enrolled: set[str] = set()
        self._amended: set[str] = set()

    def find(self, participant_id: str) -> Participant | None:
        """The participant, whatever their site."""
        folded = fold(participant_id)
        if folded not in self.state.participants:
            row = self.connection.execute(_PARTICIPANT, self._mine | {"folded": folded}).first()
            if row is None:
                return None
            self.state.participants[folded] = Participant._make(row[:-2])
            self._keep_sums(row.arm, row.latest, row.batch)
        return self.state.participants[folded]

    def participant(self, participant_id: str) -> Participant:
        found = self.find(participant_id)
        if found is None or not self.caller.reaches(found.site):
            raise unknown_participant(participant_id)
        return found

    def load(self, participant_ids: Collection[str]) -> None:
        """Fetch many participants at once, ahead of `find`."""
        self.load_sums()
        query = PARTICIPANTS.where(participants.c.folded_id.in_(map(fold, participant_ids)))
        for row in self.connection.execute(query, self._mine):
            self.state.participants.setdefault(fold(row.participant_id), Participant._make(row))

    def load_sums(self) -> None:
        for row in self.connection.execute(_SUMS, self._mine).all():
            self._keep_sums(*row)

    def _keep_sums(self, arm: str, latest: bytes, batch: bytes | None) -> None:
        sampler = self.sampler
        if arm not in sampler.latest:
            sampler.latest[arm] = sampler.model.unpack(latest)
            if batch is not None:
                sampler.batch[arm] = sampler.model.unpack(batch)

    def append(self, kind: Kind, data: dict[str, Any], reason: str | None = None) -> Event:
        rules.check(self.state, kind, data, reason)
        sealed, event = seal(self.caller.trial, self.head, kind, self.caller.actor, reason, data)
        self.head = Head(event.number, event.hash)
        self._events.append(sealed._asdict() | {"trial_id": self.caller.trial, "kind": kind.value})
        if change := self.state.apply(event):
            self.sampler.follow(change)
            touched = self._enrolled if change.before is None else self._amended
            touched.add(fold(change.after.participant_id))
        return event

    def save(self) -> None:
        if not self._events:
            return
        state, sampler, trial = self.state, self.sampler, self.caller.trial
        enrolled = [
            state.participants[folded]._asdict() | {"trial_id": trial, "folded_id": folded}
            for folded in self._enrolled
        ]
        amended = [
            {name: getattr(state.participants[folded], name) for name in _AMENDABLE}
            | {"trial": trial, "folded": folded}
            for folded in self._amended
        ]
        totals = [
            {
                "trial": trial,
                "of_arm": arm,
                "latest": sampler.model.pack(sampler.latest[arm]),
                "batch": sampler.model.pack(sampler.batch[arm]) if arm in sampler.batch else None,
            }
            for arm in sampler.changed
        ]
        summary = {
            "trial": trial,
            "status": state.status,
            "enrolled": state.enrolled,
            "closed_arms": state.closed_arms,
            "head_number": self.head.number,
            "head_hash": self.head.hash,
        }
        for statement, rows in (
            (_APPEND, self._events),
            (_ENROL, enrolled),
            (_AMEND, amended),
            (_SAVE_SUMS, totals),
            (_SAVE_TRIAL, [summary]),
        ):
            if rows:
                self.connection.execute(statement, rows)
