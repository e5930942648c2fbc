"""A Dask cluster, on which no wait outlasts the loss of the scheduler or of every worker."""

import logging
import re
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from rits import __version__
from rits.errors import Invalid, Unavailable

_ANSWER_SECONDS = 10  # for the scheduler to answer
_WORKER_SECONDS = 60  # for a worker to start, or to take the place of the last one
_POLL_SECONDS = 1
_MOST_SENT = 2000  # batches at a time, so that results do not pile up on the workers
_ADDRESS = re.compile(
    r"((tcp|tls|wss?)://)?([\w.-]{1,253}|\[[\da-fA-F:]{2,45}\]):(?P<port>\d{1,5})"
)
T = TypeVar("T")


class Cluster:
    def __init__(self, address: str) -> None:
        self._address, self._client = address, _connect(address)

    def map(self, work: Callable[..., T], calls: Sequence[tuple[Any, ...]]) -> Iterator[T]:
        futures = (self._submit(partial(work, *arguments)) for arguments in calls)
        sent = deque(islice(futures, _MOST_SENT))
        while sent:
            yield self._result(sent.popleft())
            sent.extend(islice(futures, 1))

    def check_versions(self) -> None:
        """Another version of rits could give other figures for the same seed, with no error."""

        def installed() -> str | None:  # nested, so that it is sent whole to a worker without rits
            try:
                return str(__import__("rits").__version__)
            except ImportError:
                return None

        for worker in self._workers():
            on_it = self._submit(installed, workers=[worker], allow_other_workers=True)
            if (version := self._result(on_it)) != __version__:
                has = f"rits {version}" if version else "no rits"
                message = f"worker {worker} has {has}; install rits {__version__}"
                raise Invalid.at("cluster", message)

    def close(self) -> None:
        if self._client.status != "running":  # Dask would log a traceback for its reconnection
            logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        with suppress(OSError):  # a scheduler that is gone cannot be told
            self._client.close(timeout=_ANSWER_SECONDS)

    def _submit(self, call: Callable[[], object], **options: object) -> Any:
        if self._client.status != "running":
            raise self._lost_scheduler()
        return self._client.submit(call, pure=False, **options)

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        while True:
            try:
                return future.result(timeout=_ANSWER_SECONDS)
            except TimeoutError:
                self._workers()
            except CancelledError:
                raise self._lost_scheduler() from None
            except KilledWorker:
                message = "the workers that ran one batch of trials all died; give them more memory"
                raise Unavailable.at("cluster", message, self._address) from None

    def _workers(self) -> list[str]:
        """Their addresses, once there is one."""
        deadline = time.monotonic() + _WORKER_SECONDS
        while not (addresses := self._ask_scheduler()):
            if time.monotonic() > deadline:
                message = f"the scheduler has had no worker for {_WORKER_SECONDS} s; start some"
                raise Unavailable.at("cluster", message, self._address)
            time.sleep(_POLL_SECONDS)
        return addresses

    def _ask_scheduler(self) -> list[str]:
        if self._client.status == "running":
            with suppress(OSError):  # which includes a timeout
                return list(self._client.nthreads(callback_timeout=_ANSWER_SECONDS))
        raise self._lost_scheduler()

    def _lost_scheduler(self) -> Unavailable:
        message = f"the scheduler has gone, or has not answered for {_ANSWER_SECONDS} s"
        return Unavailable.at("cluster", f"{message}; run the study again", self._address)


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise Invalid.at("cluster", "needs the extra `cluster`: pip install '.[cluster]'") from None
    # Dask would hang on its way out if it were the one to find the address malformed.
    if not (match := _ADDRESS.fullmatch(address)) or int(match["port"]) > 65535:
        message = "expected a Dask scheduler's address, such as tcp://scheduler:8786"
        raise Invalid.at("cluster", message, address)
    client: Any = distributed.Client
    try:
        return client(address, timeout=_ANSWER_SECONDS, set_as_default=False)
    except (TypeError, RuntimeError) as error:  # as when TLS has no certificates
        raise Invalid.at("cluster", f"Dask cannot connect: {error}", address) from None
    except OSError:
        raise Unavailable.at("cluster", "no Dask scheduler answers there", address) from None
