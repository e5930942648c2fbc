import socket

import pytest

from rits.errors import Invalid, Unavailable
from rits.simulation import cluster, simulate, study
from tests.support.scenarios import scenario

distributed = pytest.importorskip("distributed")


@pytest.fixture
def dask():
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
    ) as local:
        yield local


def test_a_cluster_gives_the_same_study_for_the_same_seed(dask, monkeypatch):
    monkeypatch.setattr(study, "_LARGEST_BATCH", 4)
    plain = scenario("plain", look_every=40)
    there = simulate(plain, trials=8, cluster=dask.scheduler_address)
    assert there == simulate(plain, trials=8, jobs=1)
    assert any("run_batch" in name for name in dask.scheduler.task_prefixes)


def test_workers_with_another_version_are_refused(dask, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "99")
    with pytest.raises(Invalid, match="install rits 99"):
        simulate(scenario("null"), trials=2, cluster=dask.scheduler_address)


def test_an_address_with_no_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_ANSWER_SECONDS", 1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(Unavailable, match="no Dask scheduler"):
            simulate(scenario("null"), cluster=f"tcp://127.0.0.1:{unused.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "no such://x", "tcp://127.0.0.1", "127.0.0.1:99999"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(Invalid, match="such as tcp://"):
        simulate(scenario("null"), cluster=address)


@pytest.mark.parametrize(
    ("lose", "cause"),
    [
        (lambda dask: dask.close(), "the scheduler has gone"),
        (lambda dask: dask.sync(dask.workers[0].close), "no worker for 1 s"),
    ],
    ids=["scheduler", "only worker"],
)
def test_a_loss_in_the_middle_of_a_study_is_an_error(dask, monkeypatch, lose, cause):
    monkeypatch.setattr(study, "_LARGEST_BATCH", 1)
    monkeypatch.setattr(cluster, "_MOST_SENT", 2)
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 1)
    monkeypatch.setattr(cluster, "_ANSWER_SECONDS", 2)
    with pytest.raises(Unavailable, match=cause):
        simulate(
            scenario("plain", look_every=40),
            trials=20,
            cluster=dask.scheduler_address,
            progress=lambda done, _: done == 1 and lose(dask),
        )
