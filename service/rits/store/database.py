"""Connections and transactions, alike on SQLite and PostgreSQL."""

import logging
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Self

from sqlalchemy import URL, Connection, create_engine, event, exc, make_url

from rits.errors import Damaged, Invalid, Unavailable
from rits.store.settings import Settings, read_settings

logger = logging.getLogger("rits.store")


class Database:
    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings = settings or read_settings()
        self.url = _parse_url(settings.database_url)
        self.path = Path(str(self.url.database)) if self.url.drivername == "sqlite" else None
        self.engine = create_engine(
            self.url,
            connect_args=self._connect_args(),
            pool_size=settings.pool_size,
            max_overflow=0,
            pool_timeout=settings.lock_timeout,
            pool_use_lifo=True,
            hide_parameters=True,  # they hold arms and results, and exceptions reach logs
        )
        event.listen(self.engine, "connect", self._configure)
        self._turn = threading.Lock()
        self._writer: Connection | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.disconnect()

    def disconnect(self) -> None:
        """Close the connections. The next transaction opens a new one."""
        with self._turn:
            self._drop_writer()
        self.engine.dispose()

    def __str__(self) -> str:
        return str(self.path or self.url.set(query={}).render_as_string(hide_password=True))

    def _connect_args(self) -> dict[str, Any]:
        if self.path:
            # Without an isolation level the driver opens no transaction behind our back.
            return {"timeout": self.settings.lock_timeout, "isolation_level": None}
        # libpq otherwise waits for ever on a host that has gone silent.
        waits = {"connect_timeout": 5, "tcp_user_timeout": 10_000, "keepalives_idle": 10}
        return {name: value for name, value in waits.items() if name not in self.url.query}

    def _configure(self, connection: Any, _: object) -> None:
        if self.path:
            _configure_sqlite(connection)
            return
        connection.execute(
            f"SET lock_timeout = {max(1, round(self.settings.lock_timeout * 1000))};"
            # A frozen server must not keep a trial's lock from the others.
            "SET idle_in_transaction_session_timeout = '60s';"
            # What is read after waiting for the lock must be the latest.
            "SET default_transaction_isolation = 'read committed';"
            # Stronger settings are for replication, and are kept.
            "SELECT set_config('synchronous_commit', 'on', false) "
            "WHERE current_setting('synchronous_commit') = 'off'"
        )
        connection.commit()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that is durable once the block ends."""
        with (
            self._refusing(),
            self._sqlite_turn() if self.path else self.engine.connect() as connection,
        ):
            connection.begin()
            if self.path:
                # A deferred transaction that has read fails, rather than waits, on its first write.
                connection.connection.cursor().execute("BEGIN IMMEDIATE")
            yield connection
            connection.commit()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent snapshot, which holds up no writer."""
        with self._refusing(), self.engine.connect() as connection:
            snapshot = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
            connection.exec_driver_sql("BEGIN" if self.path else snapshot)
            yield connection
            connection.commit()  # a rollback would make psycopg drop its prepared statements

    def check_file(self) -> None:
        if self.path:
            with self.read() as connection:
                require_sound(connection.connection.driver_connection)

    @contextmanager
    def _sqlite_turn(self) -> Iterator[Connection]:
        """Writers queue here for one connection: SQLite's own wait is a sleep that can starve."""
        if not self._turn.acquire(timeout=self.settings.lock_timeout):
            raise Unavailable
        try:
            self._writer = self._writer or self.engine.connect()
            yield self._writer
        except BaseException:
            self._drop_writer()  # which rolls back
            raise
        finally:
            self._turn.release()

    def _drop_writer(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.close()

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        driver = self.engine.dialect.loaded_dbapi
        try:
            yield
        except (exc.IntegrityError, driver.IntegrityError) as error:
            raise Damaged from error
        except (exc.DBAPIError, exc.TimeoutError, driver.Error) as error:
            # The driver's message can quote stored values; its code cannot.
            cause = getattr(error, "orig", error)
            code = getattr(cause, "sqlite_errorname", type(cause).__name__)
            logger.warning("database unavailable", extra={"fields": {"cause": code}})
            damage = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "DataCorrupted", "IndexCorrupted")
            raise (Damaged if code.startswith(damage) else Unavailable) from error


def _configure_sqlite(connection: sqlite3.Connection) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")  # NORMAL can lose commits to a power cut
    connection.execute("PRAGMA fullfsync = ON")  # macOS's plain fsync stops at the drive's cache
    connection.execute("PRAGMA foreign_keys = ON")
    # A damaged byte then fails its event's hash, rather than the whole query.
    connection.text_factory = partial(str, encoding="utf-8", errors="replace")


def require_sound(connection: Any) -> None:
    """SQLite's own check of every page and index, which reading the tables does not make."""
    [verdict] = connection.execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != "ok":
        raise Damaged(f"SQLite finds the file damaged ({' '.join(verdict.split())}).")


def _parse_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return URL.create("sqlite", database=str(Path(str(url.database)).expanduser().resolve()))
    raise Invalid.at(
        "RITS_DATABASE_URL", "expected sqlite:///path/to/rits.db or postgresql://user@host/name"
    )
