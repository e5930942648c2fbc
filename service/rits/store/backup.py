"""A consistent copy of the whole database, taken while it serves."""

import os
import shutil
import sqlite3
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import inspect

from rits.errors import Invalid, Unavailable
from rits.files import replacing
from rits.store import schema
from rits.store.address import sqlite_address
from rits.store.database import Database
from rits.store.settings import Settings
from rits.store.sqlite import read_only_uri, require_sound
from rits.store.tables import account_sessions, live_trials, outbox, page_notes

# Restored, these would send mail again and reopen sessions. Mail and notes also hold working links.
_LEFT_EMPTY = (live_trials, outbox, account_sessions, page_notes)
_DUMP_OPTIONS = (
    "--format=custom",
    "--no-owner",
    "--no-password",
    *(f"--exclude-table-data=*.{table.name}" for table in _LEFT_EMPTY),
)


def back_up(database: Database, target: Path) -> bool:
    """The file appears only once it is whole, and only its owner can read it.

    It lacks the rows of `live_trials`, and that marks it as a copy. Returns whether it is marked,
    which a schema from before that table cannot be.
    """
    if target.exists():
        raise Invalid.at(str(target), "already exists; a backup never overwrites a file")
    with replacing(target) as partial:
        if database.path:
            return _copy_sqlite(database.path, partial)
        _dump_postgresql(database, partial)
        with database.read() as connection:
            return inspect(connection).has_table(live_trials.name)


@contextmanager
def at_this_version(database: Database) -> Iterator[Database]:
    """For reading an earlier version's SQLite backup: a private copy is upgraded in its place."""
    if not (database.path and schema.is_older(database)):
        schema.check(database)
        yield database
        return
    with tempfile.TemporaryDirectory(prefix="rits-") as folder:
        back_up(database, file := Path(folder) / "rits.db")
        with Database(Settings(database_url=sqlite_address(file))) as copy:
            schema.upgrade(copy)
            yield copy


def _copy_sqlite(source: Path, target: Path) -> bool:
    if not source.exists():
        raise Unavailable(f"There is no database at {source}. Check RITS_DATABASE_URL.")
    try:
        with (
            closing(sqlite3.connect(read_only_uri(source), uri=True)) as live,
            closing(sqlite3.connect(target)) as copy,
        ):
            live.backup(copy)  # in one step, so a writer cannot make it start again
            copy.execute("PRAGMA journal_mode = DELETE")  # one file, with no log beside it
            require_sound(copy)
            present = {name for (name,) in copy.execute("SELECT name FROM sqlite_master")}
            copy.execute("PRAGMA secure_delete = ON")
            for name in present.intersection(table.name for table in _LEFT_EMPTY):
                copy.execute(f"DELETE FROM {name}")
            copy.commit()
            return live_trials.name in present
    except sqlite3.Error as error:
        raise Unavailable(f"The backup failed: {error}.") from None


def _dump_postgresql(database: Database, target: Path) -> None:
    from rits.store.postgresql import libpq_address

    program = shutil.which("pg_dump")
    if program is None:
        raise Unavailable("Backing up PostgreSQL needs pg_dump on PATH, as new as the server.")
    # Other users can read a command line, but not the environment.
    address, password = libpq_address(database.url)
    done = subprocess.run(
        [program, *_DUMP_OPTIONS, f"--file={target}", address],
        env=os.environ | ({"PGPASSWORD": password} if password else {}),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise Unavailable(f"The backup failed: {done.stderr.strip()}")
