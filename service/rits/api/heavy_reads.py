"""The queue for reads that go through a whole trial. No other request waits in it.

Waiting here holds no thread and no connection, and those that run leave a connection free.
"""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager

from fastapi import Depends, Request

from rits.api.logs import logger
from rits.errors import Unavailable

AT_ONCE = 3  # for the worker, and one for each trial: more would only share the same core
LONGEST_WAIT = 60  # seconds


class HeavyReads:
    def __init__(self, connections: int) -> None:
        self._of_trial: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._of_worker = asyncio.Semaphore(min(AT_ONCE, connections - 1))

    @asynccontextmanager
    async def turn(self, trial: str) -> AsyncIterator[None]:
        async with AsyncExitStack() as held:
            try:
                async with asyncio.timeout(LONGEST_WAIT):
                    await held.enter_async_context(self._of_trial[trial])
                    await held.enter_async_context(self._of_worker)
            except TimeoutError:
                logger.warning("a heavy read waited too long behind others")
                raise Unavailable(
                    f"Other reports kept this one waiting for {LONGEST_WAIT} seconds. Ask again."
                ) from None
            yield


def heavy_read(request: Request, trial: str) -> AbstractAsyncContextManager[None]:
    queue: HeavyReads = request.app.state.heavy_reads
    return queue.turn(trial)


async def _callers_turn(request: Request) -> AsyncIterator[None]:
    async with heavy_read(request, request.state.caller.trial):
        yield


# For a route's `dependencies`. The turn ends before the reply is sent, however slow its reader.
HEAVY = Depends(_callers_turn, scope="function")
