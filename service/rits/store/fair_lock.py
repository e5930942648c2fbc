"""A lock that threads get in the order in which they asked for it."""

import threading
from collections import deque


class FairLock:
    """`threading.Lock` and SQLite's busy wait both let a newcomer take what was just freed, so
    under steady load a thread that is waiting can starve.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._line: deque[threading.Event] = deque()  # the holder, then those who wait
        self._changing = threading.Lock()

    def __enter__(self) -> None:
        with self._changing:
            self._line.append(turn := threading.Event())
            if len(self._line) == 1:
                return
        turn.wait(self._timeout)
        with self._changing:
            if not turn.is_set():
                self._line.remove(turn)
                raise TimeoutError

    def __exit__(self, *_: object) -> None:
        with self._changing:
            self._line.popleft()
            if self._line:
                self._line[0].set()
