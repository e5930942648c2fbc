"""Thousands of rows at once, which PostgreSQL needs help with. Sites may be waiting meanwhile."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

from sqlalchemy import Connection, Table, insert

from rits.store.tables import JsonText

_MANY = 100
_insert = cache(insert)


def insert_rows(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Each row has every column."""
    if not _needs_help(connection, len(rows)):
        connection.execute(_insert(table), rows)
        return
    if not connection.in_transaction():
        connection.begin()  # SQLAlchemy does not see the COPY, and would not commit it
    names, dialect = table.c.keys(), connection.dialect
    as_json = {each.name: each.type for each in table.c if isinstance(each.type, JsonText)}
    statement = f"COPY {table.name} ({', '.join(names)}) FROM STDIN"
    driver: Any = connection.connection.driver_connection
    with driver.cursor() as cursor, cursor.copy(statement) as copy:
        for row in rows:
            texts = {name: t.process_bind_param(row[name], dialect) for name, t in as_json.items()}
            copy.write_row([texts.get(name, row[name]) for name in names])


@contextmanager
def matching(connection: Connection, count: int) -> Iterator[None]:
    """For queries that look for `count` values. A plan that PostgreSQL kept from when the table
    was small would compare each of a trial's rows with each value in turn.
    """
    if needs_help := _needs_help(connection, count):
        connection.exec_driver_sql("SET LOCAL plan_cache_mode = force_custom_plan")
    yield
    if needs_help:
        connection.exec_driver_sql("SET LOCAL plan_cache_mode = DEFAULT")


def _needs_help(connection: Connection, count: int) -> bool:
    return count > _MANY and connection.dialect.name == "postgresql"
