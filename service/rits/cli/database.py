"""`rits db`."""

from pathlib import Path
from typing import Annotated

import typer

from rits.cli.common import connect

app = typer.Typer(help="Migrate and back up the database.", no_args_is_help=True)


@app.command()
def upgrade() -> None:
    """Create the schema, or migrate it to this version's. Back up first."""
    from rits.store import schema

    with connect(check=False) as database:
        print(f"The schema is at revision {schema.upgrade(database)}.")


@app.command()
def backup(file: Annotated[Path, typer.Argument(help="A file that does not exist yet.")]) -> None:
    """Copy the database, even while it serves. The copy holds every arm and seed."""
    from rits.store.backup import back_up

    with connect(check=False) as database:
        back_up(database, file)
    print(f"Backed up to {file}.")
