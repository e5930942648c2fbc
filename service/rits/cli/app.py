"""The tree of commands."""

from typing import Annotated

import typer

from rits import __version__
from rits.cli import (
    amend,
    audit,
    data,
    database,
    demo,
    keys,
    kits,
    monitor,
    redcap,
    schema,
    serve,
    simulate,
    sites,
    size,
    trials,
    users,
)

app = typer.Typer(
    help="Randomize and monitor dose-ranging trials. The database is RITS_DATABASE_URL, "
    "or else rits.db in this folder.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rits {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print it.")
    ] = False,
) -> None:
    pass


app.command()(demo.demo)
app.command()(serve.serve)
app.command()(simulate.simulate)
app.command()(size.size)
app.command()(monitor.monitor)
app.command()(data.analyze)
app.command()(data.report)
app.command("import")(data.import_results)
app.command()(audit.verify)
app.command()(audit.export)
app.command()(audit.trail)
app.command()(schema.schema)
trials.app.command()(amend.amend)
app.add_typer(trials.app, name="trial")
app.add_typer(sites.app, name="site")
app.add_typer(kits.app, name="kits")
app.add_typer(keys.app, name="key")
app.add_typer(users.app, name="user")
app.add_typer(database.app, name="db")
app.add_typer(redcap.app, name="redcap")
