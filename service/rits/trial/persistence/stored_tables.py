"""All of a trial's rows, for `verify` to compare with its log."""

from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, select

from rits.errors import Damaged, NotFound
from rits.store import tables

Rows = dict[str, dict[str, Any]]


class StoredTables(NamedTuple):
    """Each table's rows, by their key."""

    trials: Rows
    participants: Rows
    sums: Rows
    keys: Rows
    admin_keys: Rows
    sites: Rows
    kits: Rows


def read_seed(connection: Connection, trial: str) -> str:
    seed = connection.scalar(select(tables.trials.c.seed).where(tables.trials.c.id == trial))
    if seed is None:
        raise NotFound.at("trial", "no such trial", trial)
    return str(seed)


def read_tables(connection: Connection, trial: str) -> StoredTables | None:
    """None if a row is too damaged to read."""

    def rows(table: Table, where: ColumnElement[bool] | None = None) -> Rows:
        chosen = table.c.trial_id == trial if where is None else where
        found = connection.execute(select(table).where(chosen))
        key = table.primary_key.columns.keys()[-1]
        return {row[key]: dict(row) for row in found.mappings()}

    try:
        return StoredTables(
            trials=rows(tables.trials, tables.trials.c.id == trial),
            participants=rows(tables.participants),
            sums=rows(tables.sums),
            keys=rows(tables.keys),
            admin_keys=rows(tables.keys, tables.keys.c.trial_id.is_(None)),
            sites=rows(tables.sites),
            kits=rows(tables.kits),
        )
    except Damaged:
        return None
