"""Running a short write transaction on the event loop, which a thread would make a quarter slower.

The work is ordinary blocking code, run in a greenlet. Where it waits for PostgreSQL, the loop goes
on with other requests. Before anything else that could wait, it raises WouldWait with nothing
committed, and the caller runs it again in a thread.
"""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from sqlalchemy.util.concurrency import await_, greenlet_spawn, in_greenlet

T = TypeVar("T")


class WouldWait(Exception):
    """The work cannot go on without blocking the loop."""


async def run_on_loop(work: Callable[[], T]) -> T:
    return await greenlet_spawn(work)


def is_on_loop() -> bool:
    return in_greenlet()


def wait_for_socket(socket: int, writing: bool, seconds: float) -> None:
    """Give way to the loop until the socket is ready, or the time is up."""
    loop = asyncio.get_running_loop()
    ready = loop.create_future()

    def wake() -> None:
        if not ready.done():
            ready.set_result(None)

    timer = loop.call_later(seconds, wake)
    loop.add_reader(socket, wake)
    if writing:
        loop.add_writer(socket, wake)
    try:
        await_(ready)
    finally:
        timer.cancel()
        loop.remove_reader(socket)
        if writing:
            loop.remove_writer(socket)
