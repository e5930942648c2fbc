"""Where batches of trials run: on this machine's cores, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from joblib import Parallel, cpu_count, delayed

from rits.simulation.cluster import Cluster

T = TypeVar("T")


class Workers(Protocol):
    def map(self, work: Callable[..., T], calls: Sequence[tuple[Any, ...]]) -> Iterator[T]:
        """The results in the order of the calls, wherever and whenever each ran."""


class _Cores:
    def __init__(self, jobs: int) -> None:
        self._jobs = min(jobs, cpu_count())

    def map(self, work: Callable[..., T], calls: Sequence[tuple[Any, ...]]) -> Iterator[T]:
        jobs = self._jobs if len(calls) > 1 else 1
        parallel = Parallel(jobs, return_as="generator", batch_size=1)
        results: Iterator[T] = parallel(delayed(work)(*arguments) for arguments in calls)
        return results


@contextmanager
def workers(jobs: int, address: str | None) -> Iterator[Workers]:
    if address is None:
        yield _Cores(jobs)
        return
    cluster = Cluster(address)
    try:
        cluster.check_versions()
        yield cluster
    finally:
        cluster.close()
