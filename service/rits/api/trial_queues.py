"""Queues in front of the worker threads, so that no one trial or report can take them all."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from contextvars import copy_context
from typing import TypeVar

from rits.errors import Unavailable

_OTHER_WAIT = 60  # seconds
_URGENT = ThreadPoolExecutor(64, "enrolment")
T = TypeVar("T")


async def urgently(work: Callable[[], T]) -> T:
    """One short transaction, on the loop or else on threads that no report can occupy."""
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
