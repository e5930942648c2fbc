"""Connections and transactions, alike on SQLite and PostgreSQL. Every wait has a deadline."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from sqlalchemy import Connection, Engine, exc

from rits.errors import Damaged, RitsError, SchemaMismatch, Unavailable
from rits.store import sqlite
from rits.store.address import parse_address
from rits.store.diagnosis import diagnose
from rits.store.fair_lock import FairLock
from rits.store.revision import OUTDATED
from rits.store.settings import Settings, read_settings

logger = logging.getLogger("rits.store")
logger.addHandler(logging.NullHandler())  # a command prints the cause itself
_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "DataCorrupted", "IndexCorrupted")
_FATE_UNKNOWN = "The commit was not confirmed, so this request may or may not have taken effect."


class Database:
    def __init__(self, settings: Settings | None = None, *, read_only: bool = False) -> None:
        """With `read_only`, a SQLite file need not be writable, and no byte of it changes."""
        self.settings = settings = settings or read_settings()
        self.url = parse_address(settings.database_url)
        self.path = Path(str(self.url.database)) if self.url.drivername == "sqlite" else None
        self._read_only = read_only
        pool = {
            "pool_size": settings.pool_size,
            "max_overflow": 0,
            "pool_timeout": settings.lock_timeout,
            "pool_use_lifo": True,
            "pool_pre_ping": not self.path,  # the server may have restarted since the last use
        }
        # Each has connections of its own, so that a read never waits behind a blocked write.
        self._writers = self.new_engine(**pool)
        self._readers = self.new_engine(**pool, isolation_level="AUTOCOMMIT")
        self._turns: dict[str, FairLock] = {}
        self._driver = self._writers.dialect.loaded_dbapi

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.disconnect()

    def __str__(self) -> str:
        return str(self.path or self.url.set(query={}).render_as_string(hide_password=True))

    def new_engine(self, **options: Any) -> Engine:
        options["hide_parameters"] = True  # they hold arms and results, and exceptions reach logs
        if self.path:
            return sqlite.new_engine(self.url, self.settings, self._read_only, **options)
        from rits.store import postgresql  # only now: psycopg is slow to import

        return postgresql.new_engine(self.url, self.settings, **options)

    def disconnect(self) -> None:
        """Close the idle connections. The next transaction opens a new one."""
        self._writers.dispose()
        self._readers.dispose()

    @contextmanager
    def write(self, trial: str = "") -> Iterator[Connection]:
        """A transaction that is durable once the block ends. Name the trial that it will lock."""
        with self._refusing(), self._turn(trial), self._writers.connect() as connection:
            if self.path:
                # A deferred transaction that has read fails, rather than waits, on its first write.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            try:
                connection.commit()
            except exc.DBAPIError as error:
                connection.invalidate()
                raise self._refusal(error, in_commit=True) from error

    @contextmanager
    def read(self, snapshot: bool = True) -> Iterator[Connection]:
        """One consistent snapshot, which holds up no writer. A single query needs none."""
        with self._refusing(), self._readers.connect() as connection:
            if snapshot:
                isolation = "" if self.path else " ISOLATION LEVEL REPEATABLE READ, READ ONLY"
                connection.exec_driver_sql(f"BEGIN{isolation}")
            yield connection
            connection.commit()  # a rollback would make psycopg drop its prepared statements

    def check_file(self) -> None:
        if self.path:
            with self.read() as connection:
                sqlite.require_sound(connection.connection.driver_connection)

    def _turn(self, trial: str) -> FairLock:
        """Those who want the same lock wait here, so that they use one connection between them."""
        lock = "" if self.path else trial  # SQLite has one lock for every trial
        return self._turns.setdefault(lock, FairLock(self.settings.lock_timeout))

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except (exc.DBAPIError, exc.TimeoutError, TimeoutError, self._driver.Error) as error:
            raise self._refusal(error) from error

    def _refusal(self, error: BaseException, in_commit: bool = False) -> RitsError:
        cause = getattr(error, "orig", error)
        if OUTDATED in str(cause):
            advice = f"The database was upgraded, and {OUTDATED}. Start the newer version."
            return SchemaMismatch(unavailable("OlderServer", advice, advice).detail)
        if isinstance(cause, self._driver.IntegrityError):
            return Damaged()
        code = getattr(cause, "sqlite_errorname", type(cause).__name__)
        for_operator, for_caller = diagnose(cause)
        if in_commit:
            for_operator += f" {_FATE_UNKNOWN} `rits trail` will show whether it did."
            advice = "Do not act on it. Send the same request again until it is answered."
            for_caller = f"{for_caller} {_FATE_UNKNOWN} {advice}".strip()
        refusal = unavailable(code, for_operator, for_caller)
        return Damaged() if code.startswith(_DAMAGE) else refusal


def unavailable(cause: str, for_operator: str, for_caller: str) -> Unavailable:
    """Log why the database failed, and make the refusal."""
    fields = {"cause": cause, "detail": for_operator}
    logger.warning("database unavailable", extra={"fields": fields})
    refusal = Unavailable(for_caller)
    refusal.add_note(for_operator)  # it names hosts and roles; commands print notes, replies do not
    return refusal
