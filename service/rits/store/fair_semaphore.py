"""The queue for a connection."""

import threading
from collections import deque

from rits.errors import Unavailable


class FairSemaphore:
    """First come, first served.

    A semaphore, SQLAlchemy's pool and SQLite's busy wait all let a newcomer take what was just
    freed, so under steady load a thread that is waiting can starve.
    """

    def __init__(self, at_once: int, timeout: float) -> None:
        self._free, self._timeout = at_once, timeout
        self._waiting: deque[threading.Event] = deque()
        self._changing = threading.Lock()

    def acquire_if_free(self) -> bool:
        with self._changing:
            is_free = self._free > 0
            self._free -= is_free
        return is_free

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()

    def acquire(self) -> None:
        with self._changing:
            if self._free:
                self._free -= 1
                return
            self._waiting.append(turn := threading.Event())
        turn.wait(self._timeout)
        with self._changing:
            if not turn.is_set():
                self._waiting.remove(turn)
                raise Unavailable

    def release(self) -> None:
        with self._changing:
            if self._waiting:
                self._waiting.popleft().set()
            else:
                self._free += 1
