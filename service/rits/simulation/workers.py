"""Where batches of trials run: on this machine's cores, or on a Dask cluster."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed, parallel_config

from rits import __version__
from rits.errors import Invalid, Unavailable

_CONNECT_SECONDS = 10
_ADDRESS = re.compile(
    r"((tcp|tls|wss?)://)?([\w.-]{1,253}|\[[\da-fA-F:]{2,45}\]):(?P<port>\d{1,5})"
)
T = TypeVar("T")


class Workers:
    def __init__(self, jobs: int, remote: bool = False) -> None:
        self._jobs, self._remote = jobs, remote

    def map(self, work: Callable[..., T], calls: Sequence[tuple[Any, ...]]) -> Iterator[T]:
        """The results in the order of the calls, wherever and whenever each ran."""
        jobs = self._jobs if self._remote or len(calls) > 1 else 1
        parallel = Parallel(jobs, return_as="generator", batch_size=1)
        results: Iterator[T] = parallel(delayed(work)(*arguments) for arguments in calls)
        return results


@contextmanager
def workers(jobs: int, cluster: str | None) -> Iterator[Workers]:
    if cluster is None:
        yield Workers(min(jobs, cpu_count()))
        return
    with _connect(cluster) as client, parallel_config(backend="dask", client=client):
        _check_workers(client)
        yield Workers(-1, remote=True)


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
        return client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (TypeError, RuntimeError) as error:  # as when TLS has no certificates
        raise Invalid.at("cluster", f"Dask cannot connect: {error}", address) from None
    except OSError:
        raise Unavailable.at("cluster", "no Dask scheduler answers there", address) from None


def _check_workers(client: Any) -> None:
    """Another version of rits could give other figures for the same seed, with no error."""

    def installed() -> str | None:  # nested, so that it is sent whole to a worker without rits
        try:
            return str(__import__("rits").__version__)
        except ImportError:
            return None

    try:
        client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
    except TimeoutError:
        raise Unavailable.at("cluster", "the scheduler has no workers; start some") from None
    for worker, version in client.run(installed).items():
        if version != __version__:
            has = f"rits {version}" if version else "no rits"
            raise Invalid.at("cluster", f"worker {worker} has {has}; install rits {__version__}")
