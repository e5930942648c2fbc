"""The `rits` command. Commands import what they need when they run, so `--help` is quick."""

import atexit
import errno
import gc
import io
import os
import sys

from rits.errors import RitsError, printable

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def main() -> None:
    # The matrices are tiny, so BLAS threads would only fight the workers for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries' objects last as long as the process. Searching them for garbage, while they
    # load and again at exit, would take a quarter of a short command's time.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the locale cannot spell must not crash a command that has already committed.
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    from rits.cli.app import app
    from rits.cli.output import complain, say

    try:
        try:
            app()
        finally:
            sys.stdout.flush()  # now, while a failure can still be explained
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        say(f"Error: the output is incomplete: {error.strerror}")
        os._exit(1)  # Python would try to flush again
    except RitsError as error:
        if for_the_operator := getattr(error, "__notes__", None):
            say(f"Error: {printable(' '.join(for_the_operator))}")
        else:
            complain(error)
        sys.exit(1)
