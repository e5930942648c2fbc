"""All of a trial's rows: for `verify` to compare with its log, and for a rebuild to replace."""

from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, Table, delete, insert, select, update

from rits.errors import Damaged, NotFound
from rits.store import tables

Rows = dict[str, dict[str, Any]]  # by the last column of the primary key


def read_seed(connection: Connection, trial: str) -> str:
    seed = connection.scalar(select(tables.trials.c.seed).where(tables.trials.c.id == trial))
    if seed is None:
        raise NotFound.at("trial", "no such trial", trial)
    return str(seed)


def lock_head(connection: Connection, trial: str) -> int:
    """Take the trial's lock without reading the rest of its row, which may be damaged."""
    query = select(tables.trials.c.head_number).where(tables.trials.c.id == trial)
    return int(connection.execute(query.with_for_update(key_share=True)).scalar_one())


def read_tables(
    connection: Connection, trial: str, wanted: Iterable[Table]
) -> dict[Table, Rows | None]:
    """None stands for a table with a row that is too damaged to read."""
    found: dict[Table, Rows | None] = {}
    for table in wanted:
        try:
            found[table] = _read(connection, table, _trial_of(table) == trial)
        except Damaged:
            found[table] = None
    return found


def read_admin_keys(connection: Connection) -> Rows:
    return _read(connection, tables.keys, tables.keys.c.trial_id.is_(None))


def write_tables(connection: Connection, trial: str, due: Mapping[Table, Rows]) -> None:
    """Leave the trial with exactly these rows in these tables."""
    for table in (each for each in tables.metadata.sorted_tables if each in due):
        rows, key = due[table], _key_of(table)
        if _referring(table):
            kept = _mend_in_place(connection, trial, table, rows)
        else:
            kept = set()
            connection.execute(delete(table).where(_trial_of(table) == trial))
        if new := [row | {key.name: each} for each, row in rows.items() if each not in kept]:
            connection.execute(insert(table).values(trial_id=trial), new)


def _mend_in_place(connection: Connection, trial: str, table: Table, due: Rows) -> set[str]:
    """For rows that other tables refer to. Returns the keys of those that are left."""
    key, of_trial = _key_of(table), _trial_of(table) == trial
    stored: set[str] = set(connection.scalars(select(key).where(of_trial)))
    for each in stored - due.keys():
        for column in _referring(table):
            connection.execute(delete(column.table).where(column == each))
        connection.execute(delete(table).where(of_trial, key == each))
    for each in (kept := stored & due.keys()):
        connection.execute(update(table).where(of_trial, key == each).values(due[each]))
    return kept


def _read(connection: Connection, table: Table, where: ColumnElement[bool]) -> Rows:
    key = _key_of(table).name
    return {
        row[key]: dict(row) for row in connection.execute(select(table).where(where)).mappings()
    }


def _referring(table: Table) -> list[Column[Any]]:
    foreign = (key for each in tables.metadata.sorted_tables for key in each.foreign_keys)
    return [key.parent for key in foreign if key.references(table)]


def _key_of(table: Table) -> Column[Any]:
    return list(table.primary_key)[-1]


def _trial_of(table: Table) -> Column[Any]:
    return table.c.id if table is tables.trials else table.c.trial_id
