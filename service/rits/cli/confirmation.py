"""For commands that show a person what they would do, and ask before they do it."""

import sys
from typing import Annotated

import typer

DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what it would do; change nothing.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first, even at a terminal.")]


def must_ask(excused: bool) -> bool:
    """A script is never asked."""
    return not excused and sys.stdin.isatty() and sys.stdout.isatty()
