"""What is particular to PostgreSQL."""

import logging
import os
import time
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen
from psycopg.conninfo import make_conninfo
from sqlalchemy import URL, Engine, create_engine, event

from rits.store.revision import REVISION
from rits.store.settings import Settings

T = TypeVar("T")
logger = logging.getLogger("rits.store")


class NoAnswer(psycopg.OperationalError):
    """The server, or a pooler or proxy before it, said nothing until the deadline."""


class NotReplicated(psycopg.OperationalError):
    """The commit is on the primary, but its wait for the synchronous standby was cancelled."""


class _Connection(psycopg.Connection):
    """PostgreSQL's own timeouts cannot end a wait for a frozen backend or an absent standby, and
    TCP's see nothing wrong with either. So the deadline is kept on this side.
    """

    longest_silence: float  # seconds

    def wait(self, gen: PQGen[T], *args: Any, **options: Any) -> T:
        """psycopg passes every exchange with the server through this method."""
        return super().wait(self._with_deadline(gen), *args, **options)

    def _with_deadline(self, exchange: PQGen[T]) -> PQGen[T]:
        try:
            awaited, last_heard = next(exchange), time.monotonic()
            while time.monotonic() - last_heard < self.longest_silence:
                is_ready = yield awaited  # psycopg comes back ten times a second, ready or not
                awaited = exchange.send(is_ready)
                if is_ready:
                    last_heard = time.monotonic()
        except StopIteration as done:
            result: T = done.value
            return result
        fields = {"backend_pid": self.info.backend_pid, "seconds": self.longest_silence}
        logger.warning("closed a silent database connection", extra={"fields": fields})
        self.pgconn.finish()
        raise NoAnswer

    def commit(self) -> None:
        """If its wait for the standby is cancelled, COMMIT succeeds, with only a warning."""
        notices: list[object] = []
        self.add_notice_handler(notices.append)
        try:
            super().commit()
        finally:
            self.remove_notice_handler(notices.append)
        if notices:
            raise NotReplicated


def new_engine(url: URL, settings: Settings, **options: Any) -> Engine:
    engine = create_engine(url, connect_args=_connect_args(url), **options)

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: object, _record: object, args: Any, named: Any) -> _Connection:
        connection = _Connection.connect(*args, **named)
        # A wait for a lock is silent too, and should end with its own, clearer, error.
        connection.longest_silence = settings.lock_timeout + settings.database_timeout
        _configure(connection, settings)
        return connection

    return engine


def _connect_args(url: URL) -> dict[str, Any]:
    # libpq otherwise waits for hours on a host that has gone silent.
    waits = {"connect_timeout": 5, "tcp_user_timeout": 10_000}
    waits |= {"keepalives_idle": 10, "keepalives_interval": 2}
    if os.environ.get("PGCONNECT_TIMEOUT"):  # the only one of these that has a variable
        del waits["connect_timeout"]
    unset = {name: value for name, value in waits.items() if name not in url.query}
    return unset | {"client_encoding": "utf8"}


def libpq_address(url: URL) -> tuple[str, str | None]:
    """What the service connects with, for PostgreSQL's own programs; and apart, its password."""
    _, options = url.get_dialect()().create_connect_args(url)
    given = {name: str(value) for name, value in options.items() if name != "context"}
    password = given.pop("password", None)
    return make_conninfo("", **given), password


def _configure(connection: _Connection, settings: Settings) -> None:
    connection.execute(
        f"SET lock_timeout = {max(1, round(settings.lock_timeout * 1000))};"
        f"SET rits.schema = '{REVISION}';"
        # A frozen server must not keep a trial's lock from the others.
        "SET idle_in_transaction_session_timeout = '60s';"
        # What is read after waiting for the lock must be the latest.
        "SET default_transaction_isolation = 'read committed';"
        # A cancelled wait for the standby is reported only as a warning.
        "SET client_min_messages = warning;"
        # Stronger settings are for replication, and are kept.
        "SELECT set_config('synchronous_commit', 'on', false) "
        "WHERE current_setting('synchronous_commit') = 'off'"
    )
    connection.commit()
