"""`rits trial`."""

from pathlib import Path
from typing import Annotated

import typer

from rits.cli.common import Encoding, Json, connect, operator
from rits.cli.init import init
from rits.cli.output import print_json, print_table, say

app = typer.Typer(help="Write and check designs; create and amend trials.", no_args_is_help=True)
app.command()(init)

DesignFile = Annotated[Path, typer.Argument(help="YAML or JSON.")]


@app.command()
def check(design: DesignFile, encoding: Encoding = None) -> None:
    """Print a design with its defaults filled in, and its warnings. Nothing is created."""
    from rits.design import load_design
    from rits.design.document import write_yaml
    from rits.design.warnings import block_sizes, design_warnings
    from rits.simulation.sizing.gain import edition_gain, horizon_gain

    parsed = load_design(design, encoding)
    print(write_yaml(parsed.document()), end="")
    for warning in design_warnings(parsed):
        say(f"Warning: {warning}")
    for note in filter(None, [block_sizes(parsed), horizon_gain(parsed), edition_gain(parsed)]):
        say(f"Note: {note}")


@app.command()
def create(design: DesignFile, as_json: Json = False, encoding: Encoding = None) -> None:
    """Freeze a design as a new trial, and print its first keys."""
    from rits.design import load_design
    from rits.trial.commands.create import create_trial

    parsed = load_design(design, encoding)
    with connect(create=True) as database:
        created = create_trial(database, operator(database), parsed)
    for warning in created.warnings:
        say(f"Warning: {warning}")
    if as_json:
        print_json(created)
        return
    print(f"Created {created.mode} trial {created.trial} ({created.name}).")
    print("Its keys are shown only now:")
    for role, key in created.keys.items():
        print(f"  {role:<13}{key}")


@app.command("list")
def list_trials(as_json: Json = False) -> None:
    """List the trials in this database."""
    from rits.trial.queries import trials as registry

    with connect() as database:
        trials = registry.list_trials(database)
    if as_json:
        print_json({"items": trials})
    else:
        rows = [(each.trial, each.name, each.mode, each.created_at[:19]) for each in trials]
        print_table(("Trial", "Name", "Mode", "Created (UTC)"), rows)
