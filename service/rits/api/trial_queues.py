"""Queues in front of the worker threads, so that no one trial or report can take them all."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from contextvars import copy_context
from typing import TypeVar

from rits.errors import Unavailable
from rits.store.database import Database, WouldWait, without_waiting

_OTHER_WAIT = 60  # seconds
_URGENT = ThreadPoolExecutor(64, "enrolment")
T = TypeVar("T")


async def urgently(database: Database, work: Callable[[], T]) -> T:
    """Run one short transaction on enrolment's own threads, which no report can occupy.

    While SQLite's lock is free it runs here instead: the way to a thread and back would add a
    quarter to its time, and no other write could go ahead meanwhile.
    """
    if database.path:
        with suppress(WouldWait):
            return without_waiting(work)
    loop = asyncio.get_running_loop()
    return await loop.run_in_executor(_URGENT, copy_context().run, work)


class TrialQueues:
    """A trial has one writer anyway. Waiting for it here holds no thread and no connection."""

    def __init__(self, lock_timeout: float) -> None:
        self._lock_timeout = lock_timeout
        self._urgent: dict[str, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(1))
        self._other: dict[str, asyncio.Semaphore] = defaultdict(lambda: asyncio.Semaphore(3))

    @asynccontextmanager
    async def turn(self, trial: str, urgent: bool = False) -> AsyncIterator[None]:
        queue = (self._urgent if urgent else self._other)[trial]
        if not queue.locked():
            await queue.acquire()
        else:
            try:
                async with asyncio.timeout(self._lock_timeout if urgent else _OTHER_WAIT):
                    await queue.acquire()
            except TimeoutError:
                raise Unavailable from None
        try:
            yield
        finally:
            queue.release()
