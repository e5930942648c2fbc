"""`rits trial amend`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from rits.cli.common import Encoding, Json, Trial, Why, checked, connect, operator, warn
from rits.cli.output import print_table


def amend(
    design: Annotated[Path, typer.Argument(help="The whole new design, as YAML or JSON.")],
    trial: Trial,
    reason: Why,
    as_json: Json = False,
    encoding: Encoding = None,
) -> None:
    """Put a new version of the design in force, and print what it changes."""
    from rits.design import load_design
    from rits.design.fields import Reason
    from rits.trial.commands import amendments

    parsed, reason = load_design(design, encoding), checked("--reason", Reason, reason)
    with connect() as database:
        done = amendments.amend(database, operator(database, trial), parsed, reason)
    warn(done.warnings)
    if as_json:
        print(done.model_dump_json(indent=2))
    elif done.receipt is None:
        print("This design is already in force. Nothing was changed.")
    else:
        rows = [(each.key, _spelt(each.before), _spelt(each.after)) for each in done.changes]
        print_table(("Key", "Before", "After"), rows)
        print(f"Amended. The trial is {done.status}.\nReceipt: {done.receipt}")


def _spelt(value: object) -> str:
    return "not set" if value is None else json.dumps(value, ensure_ascii=False)
