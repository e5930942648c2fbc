"""Participants, sites and kits as rows of their tables."""

from collections.abc import Callable, Collection, Mapping, Sequence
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
        fixed: Collection[str],
        derived: Mapping[str, Callable[[str], str]] | None = None,
    ) -> None:
        """`fixed` fields never change. `derived` columns are worked out from the first field."""
        self.table = table
        self._record: type[RecordT] = record
        self.key = table.primary_key.columns.keys()[1]
        self._derived = {self.key: normalize_label, **(derived or {})}
        self.fields: tuple[str, ...] = record._fields
        types = [table.c[name].type for name in self.fields]
        self._json = [i for i, each in enumerate(types) if isinstance(each, JsonText)]
        self._boolean = [i for i, each in enumerate(types) if isinstance(each, Boolean)]
        changing = ", ".join(f"{name} = :{name}" for name in self.fields if name not in fixed)
        names = table.c.keys()
        self._insert = (
            f"INSERT INTO {table.name} ({', '.join(names)}) "
            f"VALUES ({', '.join(f':{name}' for name in names)})"
        )
        self._update = (
            f"UPDATE {table.name} SET {changing} "
            f"WHERE trial_id = :trial_id AND {self.key} = :{self.key}"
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
        keys, found = sorted(set(map(normalize_label, labels))), []
        query = text(self.select(f"{self.key} IN :keys")).bindparams(
            bindparam("keys", expanding=True)
        )
        for start in range(0, len(keys), _AT_ONCE):
            values = {"trial": trial, "keys": keys[start : start + _AT_ONCE]}
            found += map(self.decode, connection.execute(query, values).all())
        return found

    def decode(self, row: Sequence[Any]) -> RecordT:
        values = list(row)
        for i in self._json:
            values[i] = stored_json(values[i])
        for i in self._boolean:
            values[i] = bool(values[i])
        return self._record._make(values)

    def expected(self, record: RecordT) -> dict[str, Any]:
        """The record's columns, with JSON still as objects."""
        derived = {name: derive(record[0]) for name, derive in self._derived.items()}
        return record._asdict() | derived

    def encode(self, trial: str, record: RecordT) -> Row:
        row = self.expected(record) | {"trial_id": trial}
        for i in self._json:
            row[self.fields[i]] = to_json(record[i]).decode()
        return row

    def save(self, trial: str, record: RecordT, is_new: bool) -> Statement:
        return self._insert if is_new else self._update, self.encode(trial, record)


PARTICIPANTS = Projection(
    tables.participants,
    Participant,
    fixed={*Participant._fields}
    - {"site", "covariates", "results", "disposition", "excluded", "adverse_events"},
    derived={"search_key": search_key},
)
SITES = Projection(tables.sites, Site, fixed={"site"})
KITS = Projection(tables.kits, Kit, fixed={"kit", "arm", "lot", "expires", "rank"})
