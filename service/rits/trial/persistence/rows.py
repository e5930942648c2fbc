"""Participants, sites and kits as rows of their tables."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any, Generic, TypeVar

from sqlalchemy import (
    Column,
    Connection,
    Executable,
    Table,
    bindparam,
    delete,
    select,
    update,
)

from rits.design.values import normalize_label
from rits.store import tables
from rits.store.bulk import insert_rows, matching
from rits.trial.domain.grants import Grant
from rits.trial.domain.identifiers import search_key
from rits.trial.domain.participant import Participant
from rits.trial.domain.state import Site, State
from rits.trial.domain.stock import Kit, Stock

RecordT = TypeVar("RecordT", Participant, Site, Kit, Grant)
_AT_ONCE = 2000  # rows in one statement


class Projection(Generic[RecordT]):
    """A table whose rows are records of one type, by trial and by their normalized first field.

    Each of the record's fields is the column of that name, so a new column needs nothing here.
    """

    def __init__(
        self,
        table: Table,
        record: type[RecordT],
        derived: Mapping[str, Callable[[str], str]] | None = None,
    ) -> None:
        """`derived` columns are worked out from the first field."""
        self.table = table
        self._record: type[RecordT] = record
        self._derived = derived or {}
        _, self.key = table.primary_key.columns
        in_trial = table.c.trial_id == bindparam("trial")
        self.select = select(*table.c[record._fields]).where(in_trial)
        self._update = update(table).where(in_trial, self.key == bindparam("key"))
        self._delete = delete(table).where(in_trial, self.key == bindparam("key"))
        self._select_by = cache(self._selecting_by)  # building a query costs more than running it

    def _selecting_by(self, *names: str) -> Executable:
        return self.select.where(*(self.table.c[name] == bindparam(name) for name in names))

    def query(self, connection: Connection, query: Executable, **values: Any) -> list[RecordT]:
        """Run a query that was built on `select`."""
        return list(map(self._record._make, connection.execute(query, values).all()))

    def read(self, connection: Connection, trial: str, **equal: Any) -> list[RecordT]:
        """Those whose columns have these values; with none given, all of the trial's."""
        return self.query(connection, self._select_by(*equal), trial=trial, **equal)

    def read_labelled(
        self, connection: Connection, trial: str, labels: Collection[str]
    ) -> list[RecordT]:
        """The records whose first field is one of these."""
        return self.read_among(connection, trial, self.key, set(map(normalize_label, labels)))

    def read_among(
        self, connection: Connection, trial: str, column: Column[Any], values: Collection[str]
    ) -> list[RecordT]:
        listed, found = sorted(values), list[RecordT]()
        with matching(connection, len(listed)):
            for start in range(0, len(listed), _AT_ONCE):
                some = self.select.where(column.in_(listed[start : start + _AT_ONCE]))
                found += self.query(connection, some, trial=trial)
        return found

    def expected(self, record: RecordT) -> dict[str, Any]:
        """The record's columns."""
        derived = {name: derive(record[0]) for name, derive in self._derived.items()}
        return record._asdict() | derived

    def save(
        self,
        connection: Connection,
        trial: str,
        records: Mapping[str, RecordT],
        stored: Mapping[str, RecordT],
    ) -> None:
        """Insert the records that are not among those `stored`, and update those that differ."""
        for key in stored.keys() - records.keys():  # it has been renamed
            connection.execute(self._delete, {"trial": trial, "key": key})
        new = [key for key in records if key not in stored]
        for start in range(0, len(new), _AT_ONCE):
            rows = [
                self.expected(records[key]) | {"trial_id": trial, self.key.name: key}
                for key in new[start : start + _AT_ONCE]
            ]
            insert_rows(connection, self.table, rows)
        by_columns = defaultdict(list)
        for key in records.keys() & stored.keys():
            if changes := _changes(stored[key], records[key]):
                by_columns[tuple(changes)].append(changes | {"trial": trial, "key": key})
        for rows in by_columns.values():
            connection.execute(self._update, rows)


def _changes(before: RecordT, after: RecordT) -> dict[str, Any]:
    """Records are never changed in place, so a field that is the same object is as it was."""
    fields = zip(after._fields, before, after, strict=True)
    return {name: new for name, old, new in fields if new is not old}


PARTICIPANTS = Projection(tables.participants, Participant, derived={"search_key": search_key})
SITES = Projection(tables.sites, Site)
KITS = Projection(tables.kits, Kit)
GRANTS = Projection(tables.grants, Grant)

# Where each table's records are held while events change them. A table that is listed here is
# saved by a transaction, compared by `verify` and remade by `rits db rebuild`.
PROJECTIONS: dict[Projection[Any], Callable[[State, Stock], dict[str, Any]]] = {
    PARTICIPANTS: lambda state, _: state.participants,
    SITES: lambda state, _: state.sites,
    KITS: lambda _, stock: stock.kits,
    GRANTS: lambda state, _: state.grants,
}


def records_in(state: State, stock: Stock) -> dict[Projection[Any], dict[str, Any]]:
    return {projection: held(state, stock) for projection, held in PROJECTIONS.items()}
