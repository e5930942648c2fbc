"""`rits demo`: a real server on a scratch database, with an example trial under way."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from rits.cli.output import print_look, progress_bar, say
from rits.errors import Invalid, Unavailable

_USUAL_PORT = 8000
_ENROLLED = 200


def demo(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Default: 8000, or else any free one.")
    ] = None,
    serve: Annotated[bool, typer.Option(help="Keep serving until Ctrl-C.")] = True,
) -> None:
    """Start a server, enrol an example trial through it, and keep serving."""
    from rits.client import Client
    from rits.schemas.terms import Role
    from rits.simulation import load_scenario
    from rits.simulation.rehearsal import rehearse
    from rits.store import schema
    from rits.store.database import Database
    from rits.store.settings import Settings
    from rits.trial.commands.create import create_trial
    from rits.trial.domain.roles import Caller

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    scenario, port = load_scenario(Path(__file__).with_name("demo.yaml")), _free_port(port)
    url = f"http://127.0.0.1:{port}"
    # Never RITS_DATABASE_URL: an example does not belong beside real trials.
    with suppress(KeyboardInterrupt), tempfile.TemporaryDirectory(prefix="rits-demo-") as folder:
        address = f"sqlite:///{folder}/rits.db"
        with Database(Settings(database_url=address)) as database:
            schema.prepare(database)
            created = create_trial(database, Caller.operator(), scenario.design)
        keys = created.keys
        with _server(address, port, Path(folder) / "server.log") as server:
            with Client(url, keys[Role.IRT]) as irt, progress_bar("Enrolling") as progress:
                for done in rehearse(scenario, irt, _ENROLLED):
                    progress(done, _ENROLLED)
            with Client(url, keys[Role.STATISTICIAN]) as statistician:
                print_look(scenario.design, statistician.monitor())

            body = {"participant_id": "101-900", "covariates": {"age": 52, "region": "EU"}}
            print("\nKeys", *(f"  {role:<13}{key}" for role, key in keys.items()), sep="\n")
            print(f"\nThere is room for {scenario.design.planned_size - _ENROLLED} more. Try:")
            print(
                f"  curl {url}/randomize -H 'Authorization: Bearer {keys[Role.IRT]}' "
                f"-H 'Content-Type: application/json' -d '{json.dumps(body)}'"
            )
            verify = f"{sys.executable} -m rits verify --trial {created.trial}"
            print(f"  RITS_DATABASE_URL={address} {verify}")
            print(f"\nThe page:  {url}/  (sign in with the statistician's key)")
            print(f"The API:   {url}/docs", flush=True)
            if serve:
                say("Serving until Ctrl-C, which also removes the example's database.")
                server.wait()


def _free_port(asked: int | None) -> int:
    for port in (asked,) if asked else (_USUAL_PORT, 0):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)) as probe:
            return int(probe.getsockname()[1])
    raise Invalid.at("--port", "it is in use", asked)


@contextmanager
def _server(address: str, port: int, log: Path) -> Iterator["subprocess.Popen[bytes]"]:
    command = [sys.executable, "-m", "rits", "serve", "--port", str(port)]
    with log.open("wb") as file:
        server = subprocess.Popen(
            command, env=os.environ | {"RITS_DATABASE_URL": address}, stderr=file
        )
    try:
        while server.poll() is None:
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.05)
        else:
            raise Unavailable(f"The server did not start:\n{log.read_text()}")
        yield server
    finally:
        server.terminate()
        server.wait()
