"""The `rits` command. Commands import what they need when they run, so `--help` is quick."""

import os
import sys

from rits.errors import RitsError


def main() -> None:
    # The matrices are tiny, so BLAS threads would only fight the workers for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from rits.cli.app import app
    from rits.cli.output import complain

    try:
        app()
    except RitsError as error:
        complain(error)
        sys.exit(1)
