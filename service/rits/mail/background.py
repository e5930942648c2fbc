"""Work that goes on beside the server's requests."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rits.store.database import Database

Work = Callable[[Database, threading.Event], None]  # it ends when the event is set


@contextmanager
def in_background(work: Work, database: Database) -> Iterator[None]:
    """While the block runs, if there is a mail server."""
    if not database.settings.smtp_url:
        yield
        return
    stop = threading.Event()
    thread = threading.Thread(target=work, args=(database, stop), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(timeout=5)
