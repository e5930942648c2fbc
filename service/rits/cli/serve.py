"""`rits serve`."""

from typing import Annotated

import typer

from rits.cli.common import connect
from rits.cli.output import say


def serve(
    host: Annotated[str, typer.Option(help="Put a TLS proxy before any other.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Processes.")] = 1,
) -> None:
    """Serve the API and the page. An empty database gets its schema."""
    from rits import server
    from rits.trial.queries.trials import awaiting_confirmation

    with connect(create=True) as database:
        for trial in awaiting_confirmation(database):
            say(f"Warning: trial {trial} was restored, and waits for `rits db confirm-restore`.")
    server.serve(host, port, workers)
