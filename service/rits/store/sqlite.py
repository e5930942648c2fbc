"""What is particular to SQLite."""

import os
import sqlite3
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Engine, create_engine, event

from rits.errors import Damaged
from rits.store.revision import REVISION
from rits.store.settings import Settings

# A damaged byte then fails its event's hash, rather than the whole query.
_LENIENT_TEXT = partial(str, encoding="utf-8", errors="replace")


def new_engine(url: URL, settings: Settings, read_only: bool, **options: Any) -> Engine:
    # Without an isolation level the driver opens no transaction behind our back.
    arguments = {"timeout": settings.lock_timeout, "isolation_level": None}
    address = _read_only_address(url) if read_only else url
    engine = create_engine(address, connect_args=arguments, **options)
    event.listen(engine, "connect", _configure_read_only if read_only else _configure)
    return engine


def _configure(connection: sqlite3.Connection, _: object) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")  # NORMAL can lose commits to a power cut
    connection.execute("PRAGMA fullfsync = ON")  # macOS's plain fsync stops at the drive's cache
    connection.execute("PRAGMA foreign_keys = ON")
    connection.create_function("rits_schema", 0, lambda: REVISION)
    connection.text_factory = _LENIENT_TEXT


def _configure_read_only(connection: sqlite3.Connection, _: object) -> None:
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
