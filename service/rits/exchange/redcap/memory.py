"""What a running bridge remembers between passes. Losing it costs only repeated calls."""

import time
from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple, TypeVar

from rits.errors import Conflict, Invalid, NotFound, RitsError

T = TypeVar("T")

_FIRST_WAIT, _LONGEST_WAIT = 120, 3600  # seconds


class Refusal(NamedTuple):
    request: str
    error: RitsError
    at: float
    wait: float


class Memory:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._refusals: dict[tuple[str, str], Refusal] = {}
        # By record and result: what the trial last accepted, and the receipt that it gave.
        self.results: dict[tuple[str, str], object] = {}

    def send(self, record: str, subject: str, call: partial[T]) -> T:
        """Each refusal is in the trail, so a refused call is repeated less and less often.

        It is still repeated, since a delivery of kits or an amendment may have cured it.
        """
        request, wait = repr(call), _FIRST_WAIT / 2
        if (last := self._refusals.get((record, subject))) and last.request == request:
            if self._clock() < last.at + last.wait:
                raise last.error.with_traceback(None)
            wait = last.wait
        try:
            reply = call()
        except (Invalid, Conflict, NotFound) as error:
            wait = min(2 * wait, _LONGEST_WAIT)
            self._refusals[record, subject] = Refusal(request, error, self._clock(), wait)
            raise
        self._refusals.pop((record, subject), None)
        return reply

    def retry(self, records: Collection[str]) -> None:
        """Whoever saves a record again should not have to wait."""
        self._refusals = {
            key: each for key, each in self._refusals.items() if key[0] not in records
        }
