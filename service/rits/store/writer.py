"""The connections that are kept for writing."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from sqlalchemy import URL, Column, Connection, Table

from rits.store.settings import Settings

Row = Mapping[str, Any]
Rows = list[tuple[Any, ...]]
Statement = tuple[str, Row]  # SQL with :name parameters, and their values


class Writer(ABC):
    """What enrolment waits on goes through `run`, as plain SQL: SQLAlchemy's compiler and result
    objects cost more there than the database does. `connection` shares the same transaction.
    """

    locks_rows: ClassVar[bool]  # or else `begin` takes the one lock that there is

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.driver: Any = connection.connection.driver_connection

    @property
    def connection(self) -> Connection:
        return self._connection

    @abstractmethod
    def begin(self) -> None: ...

    @abstractmethod
    def begin_if_free(self) -> bool:
        """Begin, unless that could block the event loop."""

    @abstractmethod
    def run(self, *statements: Statement, commit: bool = False) -> list[Rows]:
        """The rows of each statement."""

    @abstractmethod
    def insert_many(self, table: Table, rows: Sequence[tuple[Any, ...]]) -> None: ...

    @abstractmethod
    def update_many(
        self, column: Column[Any], by: Column[Any], trial: str, texts: Mapping[str, str]
    ) -> None:
        """In the trial's rows, set `column` to the text that is given for `by`."""

    def is_alive(self) -> bool:
        return True

    def end(self, commit: bool) -> None:
        # SQLAlchemy knows of the transaction only if it was given a statement.
        owner = self._connection if self._connection.in_transaction() else self.driver
        if commit:
            owner.commit()
        else:
            owner.rollback()

    def close(self) -> None:
        """This rolls back, and is safe on a broken connection."""
        self._connection.invalidate()
        self._connection.close()


class Backend(NamedTuple):
    connect_args: Callable[[URL, Settings], dict[str, Any]]
    configure: Callable[[Any, Settings], None]
    snapshot: str  # the statement that starts a read
    writer: type[Writer]
    address: Callable[[URL], URL] = lambda url: url  # as the driver is to be given it


class Writers:
    """The idle ones."""

    def __init__(self, connect: Callable[[], Writer]) -> None:
        self._connect = connect
        self._idle: list[Writer] = []

    def take(self) -> Writer:
        while writer := self._last_used():
            if writer.is_alive():
                return writer
            writer.close()
        return self._connect()

    def begin_if_free(self) -> Writer | None:
        """An idle one, whose transaction has begun without a wait."""
        writer = self._last_used()
        if writer and not writer.begin_if_free():
            self._idle.append(writer)
            return None
        return writer

    def give_back(self, writer: Writer, is_sound: bool) -> None:
        if is_sound:
            self._idle.append(writer)
        else:
            writer.close()

    def close(self) -> None:
        while writer := self._last_used():
            writer.close()

    def _last_used(self) -> Writer | None:
        try:
            return self._idle.pop()
        except IndexError:
            return None
