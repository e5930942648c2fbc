"""`rits demo`: a real server on a scratch database, with an example trial under way."""

import json
import os
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rits.cli.output import progress_bar, say
from rits.errors import Invalid, Unavailable

if TYPE_CHECKING:
    from rits.schemas.trials import Created

_USUAL_PORT = 8000


def demo(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Default: 8000, or else any free one.")
    ] = None,
    serve: Annotated[bool, typer.Option(help="Keep serving until Ctrl-C.")] = True,
) -> None:
    """Serve an example trial with sites and kits."""
    from rits.cli.demo.trial import ENROLLED, SCENARIO, make_example
    from rits.cli.look_output import print_look
    from rits.client import Client
    from rits.schemas.terms import Role
    from rits.simulation import load_scenario

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    scenario, port = load_scenario(SCENARIO), _free_port(port)
    url = f"http://127.0.0.1:{port}"
    # Never RITS_DATABASE_URL: an example does not belong beside real trials.
    with suppress(KeyboardInterrupt), tempfile.TemporaryDirectory(prefix="rits-demo-") as folder:
        address = f"sqlite:///{folder}/rits.db"
        with progress_bar("Enrolling") as progress:
            created = make_example(address, scenario, lambda done: progress(done, ENROLLED))
        with _server(address, port, Path(folder) / "server.log") as server:
            with Client(url, created.keys[Role.STATISTICIAN]) as statistician:
                print_look(scenario.design, statistician.monitor())
            _print_what_to_try(created, url, address, _someone(url, created))
            if serve:
                say("Serving until Ctrl-C, which also removes the example's database.")
                server.wait()


def _someone(url: str, created: "Created") -> str:
    """A participant at the site of the coordinator and the investigator."""
    from rits.client import Client
    from rits.schemas.terms import Role

    with Client(url, created.keys[Role.COORDINATOR]) as coordinator:
        return next(coordinator.participants()).participant_id


def _print_what_to_try(created: "Created", url: str, address: str, someone: str) -> None:
    from rits.cli.demo.trial import SITE, TASKS
    from rits.schemas.terms import Role

    print("\nKeys, and something to try with each")
    for role, task in TASKS.items():
        print(f"  {role:<13}{created.keys[role]}\n  {'':<13}{task.format(someone=someone)}")
    person = {"age": 52, "region": "EU"}
    body = json.dumps({"participant_id": f"{SITE}-900", "site": SITE, "covariates": person})
    headers = (
        f"-H 'Authorization: Bearer {created.keys[Role.IRT]}' -H 'Content-Type: application/json'"
    )
    print(f"\n  curl {url}/randomize {headers} -d '{body}'")
    rits = f"RITS_DATABASE_URL={shlex.quote(address)} {shlex.quote(sys.executable)} -m rits"
    print(f"  {rits} verify --trial {created.trial}")
    print(f"  {rits} trail --trial {created.trial} --participant {someone}")
    print(f"\nThe page:  {url}/  (enter as any role, in one click)")
    print(f"The API:   {url}/docs", flush=True)


def _free_port(asked: int | None) -> int:
    for port in (asked,) if asked else (_USUAL_PORT, 0):
        with suppress(OSError), socket.create_server(("127.0.0.1", port)) as probe:
            return int(probe.getsockname()[1])
    raise Invalid.at("--port", "it is in use", asked)


@contextmanager
def _server(address: str, port: int, log: Path) -> Iterator["subprocess.Popen[bytes]"]:
    command = [sys.executable, "-m", "rits", "serve", "--port", str(port)]
    # None of a real installation's settings, such as its mail server.
    environment = {name: each for name, each in os.environ.items() if not name.startswith("RITS_")}
    environment |= {"RITS_DATABASE_URL": address, "RITS_DEMO": "true"}
    with log.open("wb") as file:
        server = subprocess.Popen(command, env=environment, stderr=file)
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
