"""`rits redcap`."""

import json
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rits.cli.output import say
from rits.errors import Invalid

if TYPE_CHECKING:
    from rits.exchange.redcap.bridge import Bridge
    from rits.exchange.redcap.mapping import Mapping

app = typer.Typer(help="Randomize a REDCap project's records.", no_args_is_help=True)

MappingFile = Annotated[Path, typer.Argument(help="The mapping file.")]
_SHORTEST_SECRET = 16


@contextmanager
def _bridge(path: Path) -> Iterator[tuple["Mapping", "Bridge"]]:
    from rits.client import Client
    from rits.exchange.redcap.api import Api
    from rits.exchange.redcap.bridge import Bridge
    from rits.exchange.redcap.mapping import load_mapping, secret

    mapping = load_mapping(path)
    token, key = secret(mapping.redcap.token_env), secret(mapping.rits.key_env)
    client = Client(mapping.rits.url, key, user="REDCap bridge")
    with client, closing(Api(mapping.redcap, token)) as api:
        yield mapping, Bridge(mapping, api, client)


def _one_pass(path: Path, dry_run: bool) -> None:
    with _bridge(path) as (_, bridge):
        outcome = bridge.sync(dry_run=dry_run)
    print(json.dumps(asdict(outcome), indent=2))
    raise typer.Exit(1 if outcome.needs_attention else 0)


@app.command()
def check(mapping: MappingFile) -> None:
    """Check the mapping against the project and the trial, and print what a pass would do.

    It changes nothing. Exits with 1 if anything needs attention.
    """
    _one_pass(mapping, dry_run=True)


@app.command()
def sync(mapping: MappingFile) -> None:
    """Make one pass, and print what it did as JSON. Exits with 1 if anything needs attention."""
    _one_pass(mapping, dry_run=False)


@app.command()
def run(
    mapping: MappingFile,
    every: Annotated[float, typer.Option(min=0.1, max=86400, help="Seconds between polls.")] = 60,
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Take Data Entry Triggers here too.")
    ] = None,
    host: str = "127.0.0.1",
) -> None:
    """Keep polling, printing a line of JSON for each pass."""
    import uvicorn

    from rits.exchange.redcap.mapping import secret
    from rits.exchange.redcap.watch import Hints, trigger_app, watch

    hints = Hints()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with _bridge(mapping) as (settings, bridge):
        if port:
            variable = settings.redcap.trigger_secret_env
            if len(secret(variable)) < _SHORTEST_SECRET:
                raise Invalid.at(variable, f"expected at least {_SHORTEST_SECRET} characters")
            try:
                listener = socket.create_server((host, port))
            except OSError as error:
                raise Invalid.at("--port", f"cannot listen: {error.strerror}", port) from None
            receiver = trigger_app(hints, secret(variable), settings.redcap.project_id)
            # No access log: the secret is in the path.
            server = uvicorn.Server(uvicorn.Config(receiver, access_log=False, log_level="error"))
            threading.Thread(target=server.run, args=([listener],), daemon=True).start()
            say(f"Taking triggers at http://{host}:{port}/trigger/${variable}")
        try:
            for outcome in watch(bridge, hints, every):
                print(json.dumps(asdict(outcome)), flush=True)
        except KeyboardInterrupt:
            say("Stopped.")
