"""`rits serve`."""

from typing import Annotated

import typer

from rits.cli.common import connect


def serve(
    host: Annotated[str, typer.Option(help="Put a TLS proxy before any other.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Processes.")] = 1,
) -> None:
    """Serve the API and the page. An empty database gets its schema."""
    from rits import server

    with connect(create=True):
        pass
    server.serve(host, port, workers)
