"""What is particular to PostgreSQL."""

import os
import re
import sys
from collections.abc import Mapping, Sequence
from selectors import EVENT_READ, EVENT_WRITE, DefaultSelector
from typing import Any

import psycopg
from psycopg.adapt import PyFormat, Transformer
from psycopg.conninfo import make_conninfo
from psycopg.pq import DiagnosticField, ExecStatus, Format, TransactionStatus
from psycopg.pq.abc import PGconn, PGresult
from sqlalchemy import URL, Column, Connection, Table

from rits.store.on_loop import WouldWait, is_on_loop, wait_for_socket
from rits.store.revision import REVISION
from rits.store.settings import Settings
from rits.store.writer import Backend, Row, Rows, Statement, Writer

_SNAPSHOT = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
_POLL = 0.05  # seconds; TLS can hold back bytes that the socket no longer shows
_PARAMETER = re.compile(r":(\w+)")


def _connect_args(url: URL, _: Settings) -> dict[str, Any]:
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


def _configure(connection: psycopg.Connection, settings: Settings) -> None:
    connection.execute(
        f"SET lock_timeout = {max(1, round(settings.lock_timeout * 1000))};"
        f"SET rits.schema = '{REVISION}';"
        # A frozen server must not keep a trial's lock from the others.
        "SET idle_in_transaction_session_timeout = '60s';"
        # What is read after waiting for the lock must be the latest.
        "SET default_transaction_isolation = 'read committed';"
        # Stronger settings are for replication, and are kept.
        "SELECT set_config('synchronous_commit', 'on', false) "
        "WHERE current_setting('synchronous_commit') = 'off'"
    )
    connection.commit()


class _Writer(Writer):
    """Each `run` is one round trip, BEGIN and COMMIT included, through libpq's pipeline mode.

    psycopg's own pipeline makes a round trip of its BEGIN, and another of its COMMIT.
    """

    locks_rows = True

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        # If psycopg had prepared any statements, its rollback would drop ours with them.
        self.driver.prepare_threshold = None
        self._pq: PGconn = self.driver.pgconn
        self._adapt = Transformer(self.driver)
        self._prepared: dict[str, tuple[bytes, list[str]]] = {}
        self._sent = 0  # commands in the present pipeline
        self._socket = DefaultSelector()
        self._socket.register(self._pq.socket, EVENT_READ)

    def begin(self) -> None:
        """BEGIN goes with the first statement, whether ours or psycopg's."""

    def begin_if_free(self) -> bool:
        return sys.platform != "win32" and self.is_alive()  # its loop cannot watch our socket

    @property
    def connection(self) -> Connection:
        if is_on_loop():  # only `run` knows how to give way to it
            raise WouldWait
        return self._connection

    def end(self, commit: bool) -> None:
        if not is_on_loop():
            super().end(commit)
        elif self._pq.transaction_status != TransactionStatus.IDLE:
            self.run(("COMMIT" if commit else "ROLLBACK", {}))

    def is_alive(self) -> bool:
        """A server speaks to an idle connection only to end it."""
        return not self._socket.select(0)

    def close(self) -> None:
        self._socket.close()
        super().close()

    def run(self, *statements: Statement, commit: bool = False) -> list[Rows]:
        is_first = self._pq.transaction_status == TransactionStatus.IDLE
        self._pq.enter_pipeline_mode()
        self._sent = 0
        if is_first:
            self._send("BEGIN", {})
        places = [self._send(sql, values) for sql, values in statements]
        if commit:
            self._send("COMMIT", {})  # skipped, if anything before it fails
        self._pq.pipeline_sync()
        answers = self._receive()
        self._pq.exit_pipeline_mode()
        return [self._rows(answers[place]) for place in places]

    def _rows(self, result: PGresult) -> Rows:
        if not result.ntuples:
            return []
        self._adapt.set_pgresult(result)
        return self._adapt.load_rows(0, result.ntuples, tuple)

    def insert_many(self, table: Table, rows: Sequence[tuple[Any, ...]]) -> None:
        names = ", ".join(table.c.keys())
        with self.driver.cursor().copy(f"COPY {table.name} ({names}) FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)

    def update_many(
        self, column: Column[Any], by: Column[Any], trial: str, texts: Mapping[str, str]
    ) -> None:
        self.driver.execute(
            f"UPDATE {column.table.name} SET {column.name} = given.text "
            "FROM unnest(%b::text[], %b::text[]) given (key, text) "
            f"WHERE trial_id = %s AND {by.name} = given.key",
            [list(texts), list(texts.values()), trial],
        )

    def _send(self, sql: str, values: Row) -> int:
        """Returns the place of its result among those of the pipeline."""
        name, parameters = self._prepared.get(sql) or self._prepare(sql)
        given = [values[parameter] for parameter in parameters]
        # As text, a value takes the type that the statement gives it.
        formats = [PyFormat.BINARY if type(value) is bytes else PyFormat.TEXT for value in given]
        dumped = self._adapt.dump_sequence(given, formats)
        self._pq.send_query_prepared(name, dumped, self._adapt.formats, Format.BINARY)
        self._sent += 1
        return self._sent - 1

    def _prepare(self, sql: str) -> tuple[bytes, list[str]]:
        name = b"rits%d" % len(self._prepared)
        parameters = list(dict.fromkeys(_PARAMETER.findall(sql)))
        numbered = _PARAMETER.sub(lambda match: f"${parameters.index(match[1]) + 1}", sql)
        self._pq.send_prepare(name, numbered.encode())
        self._sent += 1
        self._prepared[sql] = name, parameters
        return name, parameters

    def _receive(self) -> list[PGresult]:
        """If this raises, the connection is left in mid-pipeline and must be closed."""
        while self._pq.flush():
            self._wait(writing=True)
        results: list[PGresult] = []
        while True:
            while self._pq.is_busy():  # `get_result` would wait without letting other threads run
                self._wait()
            if (result := self._pq.get_result()) is None:  # between two statements' results
                if self._pq.transaction_status == TransactionStatus.UNKNOWN:
                    raise psycopg.OperationalError
            elif result.status == ExecStatus.PIPELINE_SYNC:
                return results
            elif result.status in (ExecStatus.COMMAND_OK, ExecStatus.TUPLES_OK):
                results.append(result)
            else:
                raise _error(result)

    def _wait(self, writing: bool = False) -> None:
        if is_on_loop():
            wait_for_socket(self._pq.socket, writing, _POLL)
        else:
            self._socket.modify(self._pq.socket, EVENT_READ | EVENT_WRITE * writing)
            self._socket.select(_POLL)
            self._socket.modify(self._pq.socket, EVENT_READ)
        self._pq.consume_input()


def _error(result: PGresult) -> psycopg.Error:
    """Without the server's message, which can quote stored values."""
    code = (result.error_field(DiagnosticField.SQLSTATE) or b"").decode()
    try:
        return psycopg.errors.lookup(code)()
    except KeyError:
        return psycopg.OperationalError()


BACKEND = Backend(_connect_args, _configure, _SNAPSHOT, _Writer)
