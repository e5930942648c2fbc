"""The reads and writes made under a trial's lock, which is what enrolment waits on.

They are plain SQL on the driver's cursor, in as few round trips as will do: going through
SQLAlchemy's compiler and result objects costs more here than the database does.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from pydantic_core import to_json
from sqlalchemy import Connection

from rits.store.tables import JsonText, participants, stored_json

Row = Mapping[str, Any]

_PERSON = [column.name for column in participants.c][2:]  # after the primary key
_JSON = [column.name for column in participants.c if isinstance(column.type, JsonText)]
_AMENDABLE = ("covariates", "results", "disposition", "excluded")
_COLUMNS = ", ".join(f"p.{name}" for name in _PERSON)

# The key's row is locked too, so a request that waited behind its revocation sees it.
_TRIAL = "t.seed, t.status, t.enrolled, t.closed_arms, t.head_number, t.head_hash"
_WITH_KEY = f"{_TRIAL}, k.revoked_at, k.expires_at FROM trials t, keys k WHERE k.id = :key AND"
_WITHOUT_KEY = f"{_TRIAL}, NULL AS revoked_at, NULL AS expires_at FROM trials t WHERE"


@cache
def _lock(with_key: bool, every_arm: bool, postgresql: bool) -> str:
    """On SQLite the transaction already holds the only write lock."""
    return f"""
        SELECT t.*, (SELECT head_number FROM trials WHERE id = :trial),
            s.arm, s.latest, s.batch, {_COLUMNS}
        FROM (
            SELECT {_WITH_KEY if with_key else _WITHOUT_KEY} t.id = :trial
            {"FOR NO KEY UPDATE" if postgresql else ""}
        ) t
        LEFT JOIN participants p ON p.trial_id = :trial AND p.folded_id = :folded_id
        LEFT JOIN sums s ON s.trial_id = :trial {"" if every_arm else "AND s.arm = p.arm"}
    """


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
    "UPDATE sums SET latest = :latest, batch = :batch WHERE trial_id = :trial AND arm = :of"
)
_SAVE_TRIAL = (
    "UPDATE trials SET status = :status, enrolled = :enrolled, closed_arms = :closed_arms, "
    "head_number = :head_number, head_hash = :head_hash WHERE id = :trial"
)

# For an import, which PostgreSQL takes far sooner as one document than as a statement a row.
_IN_BULK = {
    _APPEND: "INSERT INTO events (trial_id, number, kind, body, hash) "
    "SELECT :trial, number, kind, body, hash "
    "FROM json_populate_recordset(CAST(NULL AS events), CAST(:rows AS json))",
    _AMEND: f"UPDATE participants p SET {', '.join(f'{name} = r.{name}' for name in _AMENDABLE)} "
    "FROM json_populate_recordset(CAST(NULL AS participants), CAST(:rows AS json)) r "
    "WHERE p.trial_id = :trial AND p.folded_id = r.folded_id",
}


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
    def __init__(self, connection: Connection, trial: str) -> None:
        self._connection = connection.connection
        self._postgresql = connection.dialect.name == "postgresql"
        self._trial = trial

    def lock(self, key: str | None, folded_id: str, every_arm: bool) -> Found | None:
        """Lock the trial, and fetch a participant with their own arm's sums or every arm's."""
        sql = _lock(key is not None, every_arm, self._postgresql)
        rows = self._fetch(sql, {"key": key, "folded_id": folded_id})
        if not rows:
            return None
        trial, head_before_waiting, person = TrialRow._make(rows[0][:8]), rows[0][8], rows[0][12:]
        if trial.head_number != head_before_waiting:
            # A statement that waited for the lock sees the other rows as they were before.
            return self.lock(key, folded_id, every_arm)
        return Found(
            trial._replace(closed_arms=stored_json(trial.closed_arms)),
            [SumsRow._make(row[9:12]) for row in rows if row[9] is not None],
            None if person[0] is None else _person(person),
        )

    def save(
        self,
        events: Collection[Row],
        enrolled: Collection[Row],
        amended: Collection[Row],
        sums: Collection[SumsRow],
        summary: Row,
    ) -> None:
        writes = {
            _APPEND: events,
            _ENROL: [_encoded(row, _JSON) for row in enrolled],
            _AMEND: [_encoded(row, _JSON, only=("folded_id", *_AMENDABLE)) for row in amended],
            _SAVE_SUMS: [
                {"of": arm, "latest": latest, "batch": batch} for arm, latest, batch in sums
            ],
            _SAVE_TRIAL: [_encoded(summary, ("closed_arms",))],
        }
        if self._postgresql:
            singles = tuple(sql for sql, rows in writes.items() if len(rows) == 1)
            values = {
                name: value for s in singles for row in writes.pop(s) for name, value in row.items()
            }
            merged = _for_psycopg(*singles)
            self._cursor(merged).execute(merged, values | {"trial": self._trial})
        for sql, rows in writes.items():
            if self._postgresql and sql in _IN_BULK and rows:
                document = {"trial": self._trial, "rows": to_json(rows).decode()}
                self._connection.cursor().execute(_for_psycopg(_IN_BULK[sql]), document)
            elif rows:
                self._connection.cursor().executemany(
                    self._spelt(sql), [{**r, "trial": self._trial} for r in rows]
                )

    def _fetch(self, sql: str, values: Row) -> list[tuple[Any, ...]]:
        cursor = self._cursor(sql := self._spelt(sql))
        return list(cursor.execute(sql, {**values, "trial": self._trial}).fetchall())

    def _cursor(self, sql: str) -> Any:
        """Kept with the connection: psycopg reuses its adapters if a cursor repeats a statement."""
        kept = self._connection.info
        if sql not in kept:
            kept[sql] = self._connection.cursor(**({"binary": True} if self._postgresql else {}))
        return kept[sql]

    def _spelt(self, sql: str) -> str:
        return _for_psycopg(sql) if self._postgresql else sql


@cache
def _for_psycopg(*statements: str) -> str:
    """As one statement: PostgreSQL runs every write in a WITH clause."""
    *first, last = statements
    clauses = ", ".join(f"write{index} AS ({sql})" for index, sql in enumerate(first))
    return re.sub(r":(\w+)", r"%(\1)s", f"WITH {clauses} {last}" if first else last)


def _encoded(row: Row, as_json: Collection[str], only: Collection[str] = ()) -> Row:
    return {
        name: to_json(row[name]).decode() if name in as_json else row[name] for name in only or row
    }


def _person(values: Sequence[Any]) -> Row:
    row = dict(zip(_PERSON, values, strict=True))
    row["excluded"] = bool(row["excluded"])
    return row | {name: stored_json(row[name]) for name in _JSON}
