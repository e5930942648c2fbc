"""Participants, sites and kits as rows of their tables."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache
from typing import Any, Generic, TypeVar

from pydantic_core import to_json
from sqlalchemy import Boolean, Connection, Table, bindparam, text

from rits.design.values import normalize_label
from rits.store import tables
from rits.store.tables import JsonText, stored_json
from rits.store.writer import Row, Statement
from rits.trial.domain.identifiers import search_key
from rits.trial.domain.participant import Participant
from rits.trial.domain.state import Site
from rits.trial.domain.stock import Kit

RecordT = TypeVar("RecordT", Participant, Site, Kit)
_AT_ONCE = 2000  # a statement can take only so many parameters


class Projection(Generic[RecordT]):
    """A table whose rows are records of one type, by trial and by their normalized first field."""

    def __init__(
        self,
        table: Table,
        record: type[RecordT],
        derived: Mapping[str, Callable[[str], str]] | None = None,
    ) -> None:
        """`derived` columns are worked out from the first field."""
        self.table = table
        self._record: type[RecordT] = record
        self.key = table.primary_key.columns.keys()[1]
        self._derived = derived or {}
        self.fields: tuple[str, ...] = record._fields
        types = [table.c[name].type for name in self.fields]
        self._json = {
            name: i for i, name in enumerate(self.fields) if isinstance(types[i], JsonText)
        }
        self._boolean = [i for i, each in enumerate(types) if isinstance(each, Boolean)]
        names = table.c.keys()
        self._insert = (
            f"INSERT INTO {table.name} ({', '.join(names)}) "
            f"VALUES ({', '.join(f':{name}' for name in names)})"
        )

    def select(self, where: str = "TRUE") -> str:
        names = ", ".join(self.fields)
        return f"SELECT {names} FROM {self.table.name} WHERE trial_id = :trial AND {where}"

    def read(
        self, connection: Connection, trial: str, where: str = "TRUE", **values: Any
    ) -> list[RecordT]:
        rows = connection.execute(text(self.select(where)), {"trial": trial, **values})
        return [self.decode(row) for row in rows.all()]

    def read_labelled(
        self, connection: Connection, trial: str, labels: Collection[str]
    ) -> list[RecordT]:
        """The records whose first field is one of these."""
        keys = sorted(set(map(normalize_label, labels)))
        found: list[RecordT] = []
        query = text(self.select(f"{self.key} IN :keys")).bindparams(
            bindparam("keys", expanding=True)
        )
        for start in range(0, len(keys), _AT_ONCE):
            values = {"trial": trial, "keys": keys[start : start + _AT_ONCE]}
            found += map(self.decode, connection.execute(query, values).all())
        return found

    def decode(self, row: Sequence[Any]) -> RecordT:
        values = list(row)
        for i in self._json.values():
            values[i] = stored_json(values[i])
        for i in self._boolean:
            values[i] = bool(values[i])
        return self._record._make(values)

    def expected(self, record: RecordT) -> dict[str, Any]:
        """The record's columns, with JSON still as objects."""
        row = record._asdict()
        for name, derive in self._derived.items():
            row[name] = derive(record[0])
        return row

    def encode(self, trial: str, key: str, record: RecordT) -> Row:
        return self._as_stored(trial, key, self.expected(record))

    def save(
        self, trial: str, key: str, record: RecordT, before: RecordT | None
    ) -> list[Statement]:
        """Insert it, or update the columns that have changed."""
        if before is None:
            return [(self._insert, self.encode(trial, key, record))]
        both = zip(self.fields, record, before, strict=True)
        changed = {name: new for name, new, old in both if new is not old}
        sql = _update(self.table.name, self.key, tuple(changed))
        return [(sql, self._as_stored(trial, key, changed))] if changed else []

    def _as_stored(self, trial: str, key: str, row: dict[str, Any]) -> Row:
        encoded = {name: to_json(row[name]).decode() for name in self._json if name in row}
        return {**row, **encoded, "trial_id": trial, self.key: key}


@cache
def _update(table: str, key: str, columns: tuple[str, ...]) -> str:
    changes = ", ".join(f"{name} = :{name}" for name in columns)
    return f"UPDATE {table} SET {changes} WHERE trial_id = :trial_id AND {key} = :{key}"


PARTICIPANTS = Projection(tables.participants, Participant, derived={"search_key": search_key})
SITES = Projection(tables.sites, Site)
KITS = Projection(tables.kits, Kit)
