"""Running the application under uvicorn."""

import gc
import logging
import os
import signal
import sys
import tempfile
from typing import TYPE_CHECKING

import uvicorn

from rits.api.logs import CONFIG

if TYPE_CHECKING:
    from fastapi import FastAPI


def worker() -> "FastAPI":
    """The application, in a process that is tuned for it."""
    # A collection stops every thread. Spare it a replay's many events, and the libraries' objects.
    gc.set_threshold(20_000)
    # Imported here, so that the metrics see the environment that `serve` has set.
    from rits.web.app import create_app

    logging.captureWarnings(True)
    # A request gives up the interpreter at every database call. With the default of 5 ms, a
    # report in another thread would make it wait that long each time.
    sys.setswitchinterval(0.0001)
    app = create_app()
    gc.freeze()
    return app


def serve(host: str, port: int, workers: int) -> None:
    # uvicorn drains its requests and then raises the signal again; that is a clean exit.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with tempfile.TemporaryDirectory(prefix="rits-metrics-") as folder:
        if workers > 1:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        uvicorn.run(
            f"{__name__}:worker",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            log_config=CONFIG,
            access_log=False,  # its lines hold paths and queries
            server_header=False,
            ws="none",
            # Longer than callers and proxies keep an idle connection, or it may close under a call.
            timeout_keep_alive=75,
            timeout_graceful_shutdown=20,
            timeout_worker_healthcheck=30,
        )
