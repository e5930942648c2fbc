"""Options and set-up that several commands share."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Concatenate, ParamSpec, TypeVar

import typer

from rits.cli.output import say
from rits.errors import Invalid, printable

if TYPE_CHECKING:
    from rits.schemas.base import ReplyWarning
    from rits.store.database import Database
    from rits.trial.domain.roles import Caller

P = ParamSpec("P")
T = TypeVar("T")

Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
Trial = Annotated[str, typer.Option(metavar="ID", help="The trial's id, or its name.")]
SomeTrial = Annotated[str | None, typer.Option(metavar="ID", help="The trial's id, or its name.")]
AsOf = Annotated[int | None, typer.Option(min=1, max=2**31 - 1, help="An event number.")]
Out = Annotated[
    Path | None, typer.Option("--out", "--output", "-o", help="Default: standard output.")
]
Why = Annotated[str, typer.Option(help="For the trail.")]
Encoding = Annotated[str | None, typer.Option(help="For a file that is not Unicode: cp1252, …")]


@contextmanager
def connect(create: bool = False, check: bool = True) -> Iterator["Database"]:
    from rits.store import schema
    from rits.store.database import Database

    with Database() as database:
        say(f"Database: {database}")
        if check:
            (schema.prepare if create else schema.check)(database)
        yield database


@contextmanager
def connect_read_only() -> Iterator["Database"]:
    from rits.store.backup import at_this_version
    from rits.store.database import Database

    with Database(read_only=True) as stored:
        say(f"Database: {stored}")
        with at_this_version(stored) as database:
            yield database


def operator(database: "Database", trial: str | None = None) -> "Caller":
    """Whoever is at this terminal: RITS_USER, or else their login name."""
    from rits.design.fields import Identifier
    from rits.trial.domain.roles import Caller
    from rits.trial.queries.trials import find_trial

    user = checked("RITS_USER", Identifier, os.environ.get("RITS_USER") or None)
    found = "" if trial is None else find_trial(database, checked("--trial", Identifier, trial))
    return Caller.operator(found, user)


def as_operator(
    trial: str | None,
    command: Callable[Concatenate["Database", "Caller", P], T],
    /,
    *args: P.args,
    **kwargs: P.kwargs,
) -> T:
    """Run one of the server's commands or queries on the database."""
    with connect() as database:
        return command(database, operator(database, trial), *args, **kwargs)


def warn(warnings: Iterable["ReplyWarning"]) -> None:
    for warning in warnings:
        say(f"Warning: {printable(warning.message)}")


def checked(option: str, kind: Any, value: object) -> Any:
    """An option's value, held to the same rule as the API's field."""
    from pydantic import TypeAdapter, ValidationError

    try:
        return None if value is None else TypeAdapter(kind).validate_python(value)
    except ValidationError as error:
        message = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise Invalid.at(option, message, value) from None
