"""What is particular to SQLite."""

import os
import sqlite3
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Column, Connection, Table

from rits.errors import Damaged
from rits.store.revision import REVISION
from rits.store.settings import Settings
from rits.store.writer import Backend, Rows, Statement, Writer

# A damaged byte then fails its event's hash, rather than the whole query.
_LENIENT_TEXT = partial(str, encoding="utf-8", errors="replace")


def _connect_args(_: URL, settings: Settings) -> dict[str, Any]:
    # Without an isolation level the driver opens no transaction behind our back.
    return {"timeout": settings.lock_timeout, "isolation_level": None}


def _configure(connection: sqlite3.Connection, _: Settings) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")  # NORMAL can lose commits to a power cut
    connection.execute("PRAGMA fullfsync = ON")  # macOS's plain fsync stops at the drive's cache
    connection.execute("PRAGMA foreign_keys = ON")
    connection.create_function("rits_schema", 0, lambda: REVISION)
    connection.text_factory = _LENIENT_TEXT


def _configure_read_only(connection: sqlite3.Connection, _: Settings) -> None:
    connection.execute("PRAGMA query_only = ON")
    connection.text_factory = _LENIENT_TEXT


def read_only_uri(path: Path) -> str:
    """How to read a file, perhaps while it serves, and leave it and its folder as they were.

    See sqlite.org/wal.html, "Read-Only Databases".
    """
    if path.with_name(f"{path.name}-wal").exists():
        how = "mode=ro"  # the last writable connection to close would move that log into the file
    elif os.access(path, os.W_OK) and os.access(path.parent, os.W_OK):
        how = "mode=rw"  # one that is not writable would leave an empty log behind
    else:
        how = "immutable=1"  # no log can be made here; and as there is none, nobody is writing
    return f"{path.as_uri()}?{how}"


def _read_only_address(url: URL) -> URL:
    file, _, how = read_only_uri(Path(str(url.database))).partition("?")
    return url.set(database=file).update_query_string(f"{how}&uri=true")


def require_sound(connection: Any) -> None:
    """SQLite's own check of every page and index, which reading the tables does not make."""
    [verdict] = connection.execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != "ok":
        raise Damaged(f"SQLite finds the file damaged ({' '.join(verdict.split())}).")


class _Writer(Writer):
    locks_rows = False

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        [self._usual_wait] = self.driver.execute("PRAGMA busy_timeout").fetchone()
        self._wait = self._usual_wait

    def begin(self) -> None:
        self._begin(self._usual_wait)

    def begin_if_free(self) -> bool:
        try:
            self._begin(0)
        except sqlite3.Error:  # `begin` will meet it again, and wait or report it
            return False
        return True

    def _begin(self, milliseconds: int) -> None:
        if milliseconds != self._wait:
            self.driver.execute(f"PRAGMA busy_timeout = {milliseconds}")
            self._wait = milliseconds
        # A deferred transaction that has read fails, rather than waits, on its first write.
        self.driver.execute("BEGIN IMMEDIATE")

    def run(self, *statements: Statement, commit: bool = False) -> list[Rows]:
        rows = [self.driver.execute(sql, values).fetchall() for sql, values in statements]
        if commit:
            self.driver.commit()
        return rows

    def insert_many(self, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
        names, marks = ", ".join(table.c.keys()), ", ".join("?" * len(table.c))
        self.driver.executemany(f"INSERT INTO {table.name} ({names}) VALUES ({marks})", rows)

    def update_many(
        self, column: Column[Any], by: Column[Any], trial: str, texts: Mapping[str, str]
    ) -> None:
        self.driver.executemany(
            f"UPDATE {column.table.name} SET {column.name} = ? "
            f"WHERE trial_id = ? AND {by.name} = ?",
            [(text, trial, key) for key, text in texts.items()],
        )


BACKEND = Backend(_connect_args, _configure, "BEGIN", _Writer)
READ_ONLY = BACKEND._replace(configure=_configure_read_only, address=_read_only_address)
