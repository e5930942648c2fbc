"""`rits trial amend`."""

import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rits.cli.common import Encoding, Json, Trial, Why, checked, connect, operator, warn
from rits.cli.confirmation import DryRun, Yes, must_ask
from rits.cli.output import print_json, print_table

if TYPE_CHECKING:
    from rits.schemas.trials import Amendment

Previous = Annotated[
    str | None,
    typer.Option(
        metavar="HASH|FILE",
        help="The version that you edited. If another is in force, nothing is changed.",
    ),
]


def amend(
    design: Annotated[Path, typer.Argument(help="The whole new design, as YAML or JSON.")],
    trial: Trial,
    reason: Why,
    previous: Previous = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: Json = False,
    encoding: Encoding = None,
) -> None:
    """Put a new version of the design in force, and print what it changes."""
    from rits.design import load_design
    from rits.design.fields import Reason
    from rits.trial.commands import amendments

    parsed, reason = load_design(design, encoding), checked("--reason", Reason, reason)
    edited = previous and _hash_of(previous, encoding)
    asks = must_ask(yes or dry_run or as_json)
    with connect() as database:
        send = partial(amendments.amend, database, operator(database, trial), parsed, reason)
        done = send(edited, dry_run or asks)
        warn(done.warnings)
        if as_json:
            print_json(done)
            return
        _print_changes(done)
        if asks and done.changes:
            typer.confirm("Put this in force?", abort=True, err=True)
            done = send(done.previous)  # exactly what was shown, or nothing
    print(_outcome(done))


def _hash_of(version: str, encoding: str | None) -> str:
    from rits.design import load_design
    from rits.design.protocol import fingerprint

    if re.fullmatch("[0-9a-f]{64}", version):
        return version
    return fingerprint(load_design(Path(version), encoding).document())


def _print_changes(done: "Amendment") -> None:
    if rows := [each.row() for each in done.changes]:
        print_table(("Key", "Before", "After"), rows)


def _outcome(done: "Amendment") -> str:
    if not done.changes:
        return "This design is already in force. Nothing was changed."
    if done.dry_run:
        return f"A dry run: nothing was changed.\nDesign in force: {done.previous}"
    return (
        f"Amended. The trial is {done.status}.\n"
        f"Design in force: {done.design_hash}\nReceipt: {done.receipt}"
    )
