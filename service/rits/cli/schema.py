"""`rits schema`."""

from typing import Annotated, Literal

import typer

from rits.cli.common import Out
from rits.cli.output import deliver

Kind = Literal["design", "scenario", "mapping"]


def schema(
    kind: Annotated[Kind, typer.Argument(help="A mapping is the REDCap bridge's file.")],
    out: Out = None,
) -> None:
    """Print a JSON Schema, for your editor. It then completes and checks the file."""
    from rits.cli.json_schemas import json_schema

    deliver(json_schema(kind).encode(), out)
