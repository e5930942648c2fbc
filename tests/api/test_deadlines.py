"""PostgreSQL goes silent in each way that it can. With no deadline, these calls would not end."""

import asyncio
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial

import psycopg
import pytest

from rits.api.observe import Observe
from rits.trial.commands import randomize
from tests.support.relay import Relay
from tests.support.servers import open_database, wait_until
from tests.support.trials import PERSON, Trial, ok, own_trial, refused, served

BRIEF = {"lock_timeout": 0.3, "database_timeout": 1.5}
ONCE = {"Idempotency-Key": "once"}


@pytest.fixture
def url(postgres):
    """Its tables are made under the usual deadlines."""
    with open_database(url := postgres.new_database()):
        return url


@pytest.fixture
def trial(url):
    with own_trial(url, **BRIEF) as own:
        own.enrol(1, results=False)
        yield own


def as_operator(trial, sql):
    with psycopg.connect(trial.database.settings.database_url, autocommit=True) as connection:
        cursor = connection.execute(sql)
        return [row[0] for row in cursor] if cursor.description else None


def backends(trial, where, what="pid"):
    own = "datname = current_database() AND backend_type = 'client backend'"
    return as_operator(trial, f"SELECT {what} FROM pg_stat_activity WHERE {own} AND {where}")


@contextmanager
def frozen(pids):
    assert pids
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


@contextmanager
def standby_absent(trial):
    def name_standby(name):
        as_operator(trial, f"ALTER SYSTEM SET synchronous_standby_names = '{name}'")
        as_operator(trial, "SELECT pg_reload_conf()")
        wait_until(lambda: as_operator(trial, "SHOW synchronous_standby_names") == [name])
        as_operator(trial, "CHECKPOINT")  # it is the checkpointer that tells the backends

    name_standby("absent")
    try:
        yield
    finally:
        name_standby("")


def logged(caplog):
    return str([(record.message, getattr(record, "fields", "")) for record in caplog.records])


def test_a_backend_that_froze_while_idle_is_replaced_and_fails_no_call(trial, caplog):
    with frozen(pids := backends(trial, "state = 'idle'")):
        assert ok(trial.randomize("A"))["sequence"] == 2
        assert ok(trial.http.get("/ready"))["status"] == "ok"
    assert any(f"'backend_pid': {pid}" in logged(caplog) for pid in pids)


def test_a_backend_that_freezes_with_the_lock_holds_up_only_its_trial(trial, monkeypatch, caplog):
    other, view = Trial(trial.database, trial.http), randomize.allocation_view
    with ExitStack() as stopped:

        def freeze(*arguments):
            monkeypatch.undo()
            stopped.enter_context(frozen(backends(trial, "state = 'idle in transaction'")))
            return view(*arguments)

        monkeypatch.setattr(randomize, "allocation_view", freeze)
        assert "did not answer" in refused(trial.randomize("A"), 503)["detail"]
        assert "lock" in refused(trial.randomize("A"), 503)["detail"]
        assert ok(trial.http.get("/ready"))["status"] == "degraded"
        other.enrol(1)
    wait_until(lambda: not backends(trial, "backend_xid IS NOT NULL"))
    assert ok(trial.randomize("A"))["sequence"] == 2
    assert ok(trial.http.get("/ready"))["status"] == "ok"
    assert "may be frozen" in logged(caplog)
    assert trial.verify().ok


def test_a_commit_that_waits_for_an_absent_standby_is_of_unknown_fate(trial, caplog):
    with standby_absent(trial):
        assert "standby" in refused(trial.http.get("/ready"), 503)["detail"]
        assert "may or may not" in refused(trial.randomize("A"), 503)["detail"]
        assert "lock" in refused(trial.randomize("A"), 503)["detail"]
    wait_until(lambda: not backends(trial, "wait_event = 'SyncRep'"))
    repeat = trial.randomize("A")
    assert (repeat.status_code, repeat.json()["sequence"]) == (200, 2)
    ok(trial.http.get("/ready"))
    assert "waiting for a synchronous standby" in logged(caplog)


def test_a_command_says_too_that_its_commit_is_of_unknown_fate(trial, run_command, monkeypatch):
    for name, seconds in BRIEF.items():
        monkeypatch.setenv(f"RITS_{name.upper()}", str(seconds))
    with standby_absent(trial):
        done = run_command(trial.database, "site", "add", "S9", "--trial", trial.id)
    assert (done.status, "may or may not" in done.err) == (1, True)


def with_its_wait_cancelled(trial, send):
    """Cancelling the wait for the standby makes COMMIT succeed, on the primary alone."""
    with ThreadPoolExecutor(1) as pool:
        sent = pool.submit(send)
        wait_until(
            lambda: (
                sent.done() or backends(trial, "wait_event = 'SyncRep'", "pg_cancel_backend(pid)")
            )
        )
    return sent.result()


def test_a_commit_that_only_the_primary_has_is_not_acknowledged_nor_is_its_repeat(postgres):
    with own_trial(postgres.new_database(), database_timeout=60) as trial:
        body = {"participant_id": "A", "covariates": PERSON}
        keyed = partial(trial.request, "edc", "POST", "/randomize", ONCE, json=body)
        unkeyed = partial(trial.request, "edc", "POST", "/randomize", json=body)
        with standby_absent(trial):
            for send in (keyed, keyed, unkeyed):
                problem = refused(with_its_wait_cancelled(trial, send), 503)
                assert "may or may not" in problem["detail"]
                assert as_operator(trial, "SELECT enrolled FROM trials") == [1]
        assert keyed().status_code == 200


def test_the_repeat_of_an_import_waits_for_the_standby_too(postgres):
    with own_trial(postgres.new_database(), database_timeout=60) as trial:
        trial.enrol(1, results=False)
        send = partial(trial.request, "edc", "POST", "/import", ONCE, content="id,efficacy\nP1,3\n")
        ok(send())
        with standby_absent(trial):
            refused(with_its_wait_cancelled(trial, send), 503)


def test_a_frozen_pooler_fails_calls_until_it_thaws(url, caplog):
    with Relay(url) as pooler, own_trial(pooler.url, **BRIEF) as trial:
        trial.enrol(1)
        with pooler.frozen(), ThreadPoolExecutor(1) as pool:
            ready = pool.submit(trial.http.get, "/ready")
            assert "did not answer" in refused(trial.randomize("A"), 503)["detail"]
            refused(ready.result(), 503)
        assert ok(trial.randomize("A"))["sequence"] == 2
        ok(trial.http.get("/ready"))
    assert "any pooler" in logged(caplog)


def test_sigterm_ends_a_server_whose_call_waits_for_a_frozen_pooler(url):
    brief = {f"RITS_{name.upper()}": str(seconds) for name, seconds in BRIEF.items()}
    with Relay(url) as pooler, served(pooler.url, **brief) as (trial, server):
        trial.enrol(1)
        with pooler.frozen(), ThreadPoolExecutor(1) as pool:
            waiting = pool.submit(trial.randomize, "A")
            assert pooler.held_up.wait(60)
            server.process.terminate()
            assert server.process.wait(60) == 0
            refused(waiting.result(), 503)


def test_a_call_that_outlasts_the_shutdown_is_told_to_try_again():
    sent = []

    async def cut_short(*_):
        raise asyncio.CancelledError  # as uvicorn ends a request

    async def send(message):
        sent.append(message)

    with pytest.raises(asyncio.CancelledError):
        Observe(cut_short)({"type": "http", "headers": []}, None, send).send(None)
    assert sent[0]["status"] == 503
    assert b"was stopped" in sent[1]["body"]
