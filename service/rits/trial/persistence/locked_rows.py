"""The reads and writes made under a trial's lock, which is what enrolment waits on."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from pydantic_core import to_json

from rits.store.event_log import Sealed
from rits.store.tables import JsonText, events, participants, stored_json
from rits.store.writer import Row, Statement, Writer

_PERSON = [column.name for column in participants.c][2:]  # after the primary key
_JSON = [column.name for column in participants.c if isinstance(column.type, JsonText)]
_AMENDABLE = ("covariates", "results", "disposition", "excluded")

# A statement of its own: one that waited for the lock sees other rows as they were before.
_LOCK = "SELECT 1 FROM trials WHERE id = :trial FOR NO KEY UPDATE"


def _fetch(sums: str) -> str:
    return f"""
        SELECT t.seed, t.status, t.enrolled, t.closed_arms, t.head_number, t.head_hash,
            k.revoked_at, k.expires_at, s.arm, s.latest, s.batch,
            {", ".join(f"p.{name}" for name in _PERSON)}
        FROM trials t
        LEFT JOIN keys k ON k.id = :key
        LEFT JOIN participants p ON p.trial_id = :trial AND p.folded_id = :folded_id
        LEFT JOIN sums s ON s.trial_id = :trial AND {sums}
        WHERE t.id = :trial AND (k.id IS NULL) = (:key IS NULL)
    """


_FETCH_EVERY_ARM, _FETCH_OWN_ARM = _fetch("TRUE"), _fetch("s.arm = p.arm")
_APPEND = (
    "INSERT INTO events (trial_id, number, kind, body, hash) "
    "VALUES (:trial, :number, :kind, :body, :hash)"
)
_ENROL = (
    f"INSERT INTO participants (trial_id, folded_id, {', '.join(_PERSON)}) "
    f"VALUES (:trial, :folded_id, {', '.join(f':{name}' for name in _PERSON)})"
)
_AMEND = (
    f"UPDATE participants SET {', '.join(f'{name} = :{name}' for name in _AMENDABLE)} "
    "WHERE trial_id = :trial AND folded_id = :folded_id"
)
_SAVE_SUMS = (
    "UPDATE sums SET latest = :latest, batch = :batch WHERE trial_id = :trial AND arm = :arm"
)
_SAVE_TRIAL = (
    "UPDATE trials SET status = :status, enrolled = :enrolled, closed_arms = :closed_arms, "
    "head_number = :head_number, head_hash = :head_hash WHERE id = :trial"
)


class TrialRow(NamedTuple):
    seed: str
    status: Any
    enrolled: int
    closed_arms: Any
    head_number: int
    head_hash: str
    key_revoked_at: str | None
    key_expires_at: str | None


class SumsRow(NamedTuple):
    arm: str
    latest: bytes
    batch: bytes | None


class Found(NamedTuple):
    trial: TrialRow
    sums: list[SumsRow]
    participant: Row | None


class LockedTrial:
    def __init__(self, writer: Writer, trial: str) -> None:
        self._writer, self._trial = writer, trial

    def lock(self, key: str | None, folded_id: str, every_arm: bool) -> Found | None:
        """Lock the trial, and fetch a participant with their own arm's sums or every arm's."""
        values = {"trial": self._trial, "key": key, "folded_id": folded_id}
        lock = [(_LOCK, values)] if self._writer.locks_rows else []
        fetch = _FETCH_EVERY_ARM if every_arm else _FETCH_OWN_ARM
        if not (rows := self._writer.run(*lock, (fetch, values))):
            return None
        first = rows[0]
        return Found(
            TrialRow._make((*first[:3], stored_json(first[3]), *first[4:8])),
            [SumsRow(*row[8:11]) for row in rows if row[8] is not None],
            None if first[11] is None else _person(first[11:]),
        )

    def save_results(self, sealed: Collection[Sealed], results: Mapping[str, Any]) -> None:
        """Many events at once, and the results that they leave, by folded id."""
        self._writer.insert_many(events, [(self._trial, *each) for each in sealed])
        encoded = {folded_id: to_json(each).decode() for folded_id, each in results.items()}
        self._writer.update_many(
            participants.c.results, participants.c.folded_id, self._trial, encoded
        )

    def commit(
        self,
        sealed: Collection[Sealed],
        enrolled: Mapping[str, Row],
        amended: Mapping[str, Row],
        sums: Collection[SumsRow],
        summary: Row,
    ) -> None:
        """`enrolled` and `amended` are participants, by folded id."""
        writes: list[Statement] = [(_APPEND, each._asdict()) for each in sealed]
        for sql, people in ((_ENROL, enrolled), (_AMEND, amended)):
            for folded_id, person in people.items():
                encoded = {name: to_json(person[name]).decode() for name in _JSON}
                writes.append((sql, {**person, **encoded, "folded_id": folded_id}))
        writes += [(_SAVE_SUMS, each._asdict()) for each in sums]
        closed_arms = to_json(summary["closed_arms"]).decode()
        writes.append((_SAVE_TRIAL, {**summary, "closed_arms": closed_arms}))
        self._writer.run(
            *((sql, {**values, "trial": self._trial}) for sql, values in writes), commit=True
        )


def _person(values: Sequence[Any]) -> Row:
    row = dict(zip(_PERSON, values, strict=True))
    row["excluded"] = bool(row["excluded"])
    return row | {name: stored_json(row[name]) for name in _JSON}
