"""Connections and transactions, alike on SQLite and PostgreSQL."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Self

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event, exc

from rits.errors import Damaged, RitsError, Unavailable
from rits.store import sqlite
from rits.store.address import parse_address
from rits.store.diagnosis import diagnose
from rits.store.fair_semaphore import FairSemaphore
from rits.store.on_loop import WouldWait, is_on_loop
from rits.store.settings import Settings, read_settings
from rits.store.writer import Backend, Writer, Writers

logger = logging.getLogger("rits.store")
logger.addHandler(logging.NullHandler())  # a command prints the cause itself
_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "DataCorrupted", "IndexCorrupted")
_NEEDS_OPERATOR = "The database cannot do this until its operator acts. The server's log says why."


class Database:
    def __init__(self, settings: Settings | None = None, *, read_only: bool = False) -> None:
        """With `read_only`, a SQLite file need not be writable, and no byte of it changes."""
        self.settings = settings = settings or read_settings()
        self.url = parse_address(settings.database_url)
        self.path = Path(str(self.url.database)) if self.url.drivername == "sqlite" else None
        self._backend = _backend(self.url, read_only)
        # Reads and writes have connections of their own, so that reports cannot starve enrolment.
        self._readers = self.new_engine(
            pool_size=settings.pool_size,
            max_overflow=0,
            pool_use_lifo=True,
            pool_pre_ping=not self.path,  # the server may have restarted since the last read
        )
        unpooled = self.new_engine(poolclass=NullPool)
        self._writers = Writers(lambda: self._backend.writer(unpooled.connect()))
        self._read_slots = FairSemaphore(settings.pool_size, settings.lock_timeout)
        self._write_slots = FairSemaphore(
            1 if self.path else settings.pool_size, settings.lock_timeout
        )
        self._driver = unpooled.dialect.loaded_dbapi
        self._failures = (exc.DBAPIError, self._driver.Error)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.disconnect()

    def new_engine(self, **pooling: Any) -> Engine:
        engine = create_engine(
            self._backend.address(self.url),
            connect_args=self._backend.connect_args(self.url, self.settings),
            hide_parameters=True,  # they hold arms and results, and exceptions reach logs
            **pooling,
        )
        event.listen(engine, "connect", lambda new, _: self._backend.configure(new, self.settings))
        return engine

    def disconnect(self) -> None:
        """Close the idle connections. The next transaction opens a new one."""
        self._writers.close()
        self._readers.dispose()

    def __str__(self) -> str:
        return str(self.path or self.url.set(query={}).render_as_string(hide_password=True))

    @contextmanager
    def write(self) -> Iterator[Writer]:
        """A transaction that is durable once the block ends."""
        try:
            writer, is_sound = self._begin_at_once() if is_on_loop() else self._begin(), False
            try:
                yield writer
                writer.end(commit=True)
                is_sound = True
            except (RitsError, WouldWait):
                writer.end(commit=False)
                is_sound = True
                raise
            finally:
                try:
                    self._writers.give_back(writer, is_sound)
                finally:
                    self._write_slots.release()
        except self._failures as error:
            raise self._refusal(error) from error

    def _begin(self) -> Writer:
        with ExitStack() as on_failure:
            on_failure.enter_context(self._write_slots)
            writer = self._writers.take()
            on_failure.callback(writer.close)
            writer.begin()
            on_failure.pop_all()
        return writer

    def _begin_at_once(self) -> Writer:
        if self._write_slots.acquire_if_free():
            if writer := self._writers.begin_if_free():
                return writer
            self._write_slots.release()
        raise WouldWait

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent snapshot, which holds up no writer."""
        try:
            with self._read_slots, self._readers.connect() as connection:
                connection.exec_driver_sql(self._backend.snapshot)
                yield connection
                connection.commit()  # a rollback would make psycopg drop its prepared statements
        except self._failures as error:
            raise self._refusal(error) from error

    def check_file(self) -> None:
        if self.path:
            with self.read() as connection:
                sqlite.require_sound(connection.connection.driver_connection)

    def _refusal(self, error: BaseException) -> RitsError:
        cause = getattr(error, "orig", error)
        if isinstance(cause, self._driver.IntegrityError):
            return Damaged()
        code = getattr(cause, "sqlite_errorname", type(cause).__name__)
        text, needs_operator = diagnose(cause)
        logger.warning("database unavailable", extra={"fields": {"cause": code, "detail": text}})
        if code.startswith(_DAMAGE):
            return Damaged()
        refusal = Unavailable(_NEEDS_OPERATOR if needs_operator else "")
        refusal.add_note(text)  # it names hosts and roles; commands print notes, replies do not
        return refusal


def _backend(url: URL, read_only: bool) -> Backend:
    if url.drivername == "sqlite":
        return sqlite.READ_ONLY if read_only else sqlite.BACKEND
    from rits.store import postgresql  # only now: psycopg is slow to import

    return postgresql.BACKEND
