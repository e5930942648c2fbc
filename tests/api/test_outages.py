import logging
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import psycopg
import pytest
from sqlalchemy import Pool, event, text

from rits.api import heavy_reads
from rits.api.logs import JsonFormatter
from rits.report.committee import trial_reports
from tests.support.pages import signed_in, words
from tests.support.servers import wait_until
from tests.support.trials import PERSON, Trial, locked, ok, own_trial, refused, served_here

HEAVY = ["/monitor", "/monitor/history", "/report", "/log", "/trail", "/export", "/verify"]


@pytest.fixture(scope="module")
def impatient(new_url):
    with served_here(new_url(), lock_timeout=0.2) as service:
        yield service


@pytest.fixture
def trial(impatient):
    return Trial(*impatient)


@contextmanager
def full(trial):
    """SQLite is truly out of pages. PostgreSQL raises its disk-full error from a trigger."""
    if trial.database.path:

        def no_more_pages(connection, _):
            connection.execute("PRAGMA max_page_count = 1")  # it cannot go below the present size

        trial.database.disconnect()
        event.listen(Pool, "connect", no_more_pages)
        try:
            yield
        finally:
            event.remove(Pool, "connect", no_more_pages)
            trial.database.disconnect()
        return
    with trial.database.write() as connection:
        connection.exec_driver_sql(
            "CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql "
            "AS $$ BEGIN RAISE disk_full; END $$;"
            "CREATE TRIGGER no_room BEFORE UPDATE ON trials EXECUTE FUNCTION no_room()"
        )
    try:
        yield
    finally:  # the other tests use this database too
        with trial.database.write() as connection:
            connection.execute(text("DROP FUNCTION no_room CASCADE"))


@pytest.mark.parametrize("outage", [locked, full])
def test_an_outage_gives_503_and_the_service_recovers_by_itself(trial, outage):
    with outage(trial):
        for taken in range(30):
            if not (response := trial.randomize(f"P{taken}")).is_success:
                break
        assert refused(response, 503)["code"] == "unavailable"
        assert response.headers["retry-after"] == "1"
    assert ok(trial.randomize(f"P{taken}"))["sequence"] == taken + 1
    assert trial.verify().ok


def test_a_form_that_meets_an_outage_says_to_reload_and_is_then_done_once(trial):
    answers = {f"covariates.{name}": value for name, value in PERSON.items()}
    with signed_in(trial.url, trial.key("coordinator")) as session:
        form = session.form({"participant_id": "A", **answers})
        with locked(trial):
            page = session.client.post("/page/randomize", data=form)
        assert (page.status_code, "reload this page" in words(page.text)) == (503, True)
        assert "could not be done" not in page.text  # an unconfirmed commit gets this page too
        for _ in range(2):
            assert "A is randomized" in words(
                session.client.post("/page/randomize", data=form).text
            )
    assert len(trial.log()) == 1


def test_an_unblinded_read_that_cannot_be_recorded_is_not_served(trial):
    with locked(trial):
        refused(trial.get("statistician", "/monitor"), 503)


def test_a_read_that_logs_nothing_does_not_wait_for_the_trials_lock(trial):
    trial.enrol(1)
    with signed_in(trial.url, trial.key("coordinator")) as session, locked(trial):
        for path in ("/trial", "/participants", "/due", "/stock"):
            ok(trial.get("coordinator", path))
        assert session.get("/page/participants").status_code == 200


def test_one_blocked_trial_does_not_hold_up_another(postgres):
    with own_trial(postgres.new_database(), lock_timeout=60) as busy:
        other = Trial(busy.database, busy.http)
        ok(busy.randomize("first"))
        # More callers than the server has threads or connections.
        with ThreadPoolExecutor(60) as pool, locked(busy):
            waiting = [pool.submit(busy.randomize, f"W{number}") for number in range(60)]
            other.enrol(10)
            assert not any(each.done() for each in waiting)
        assert [each.result().status_code for each in waiting] == [201] * 60


@contextmanager
def endless_reports(trials, monkeypatch):
    """One is asked of each trial, and holds a connection. Yields those that have begun."""
    begun, may_end = [], Event()

    def report(database, caller, *_):
        with database.read():
            begun.append(caller.trial)
            may_end.wait(60)
        return "<p>A report</p>"

    monkeypatch.setattr(trial_reports, "report", report)
    with ThreadPoolExecutor(len(trials)) as pool:
        asked = [pool.submit(t.get, "statistician", "/report", audience="closed") for t in trials]
        try:
            yield wait_until(lambda: begun)
        finally:
            may_end.set()
    assert {each.result().status_code for each in asked} == {200}


def test_more_reports_than_connections_hold_up_nothing_that_a_site_does(new_url, monkeypatch):
    with own_trial(new_url(), pool_size=2) as trial:
        trials = [trial, Trial(trial.database, trial.http)] * 2
        with endless_reports(trials, monkeypatch) as begun:
            trial.enrol(3)
            ok(trial.post("investigator", "/unblind", participant_id="P1", reason="Overdose"))
            with signed_in(trial.url, trial.key("coordinator")) as site:
                assert "P1" in site.get("/page/participants").text
            assert len(begun) == 1


@pytest.mark.parametrize("path", HEAVY)
def test_a_heavy_read_waits_for_its_turn_only_so_long(make_trial, monkeypatch, path):
    with endless_reports([trial := make_trial()], monkeypatch):
        monkeypatch.setattr(heavy_reads, "LONGEST_WAIT", 0.01)
        role = "auditor" if path == "/verify" else "statistician"
        assert "Other reports" in refused(trial.get(role, path), 503)["detail"]


def test_ready_says_when_another_program_holds_sqlites_lock(tmp_path):
    with own_trial(f"sqlite:///{tmp_path}/rits.db", lock_timeout=0.1) as trial, locked(trial):
        assert "lock" in refused(trial.http.get("/ready"), 503)["detail"]


def end_connections(trial, state):
    """As when PostgreSQL restarts. Returns how many there were."""
    with psycopg.connect(trial.database.settings.database_url) as other:
        return other.execute(
            "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid() AND state = %s",
            [state],
        ).rowcount


def test_connections_that_were_ended_while_idle_fail_no_request(postgres):
    with own_trial(postgres.new_database(), lock_timeout=5) as trial:
        trial.enrol(2)
        assert end_connections(trial, "idle") >= 2
        trial.enrol(2)
        assert len(trial.log()) == 4


def test_a_connection_that_is_ended_in_mid_request_gives_503(postgres):
    with own_trial(postgres.new_database(), lock_timeout=60) as trial:
        trial.enrol(1)
        with ThreadPoolExecutor(1) as pool, locked(trial):
            waiting = pool.submit(trial.randomize, "A")
            wait_until(lambda: end_connections(trial, "active"))
            refused(waiting.result(), 503)
        assert ok(trial.randomize("A"))["sequence"] == 2


def test_an_unexpected_error_leaks_nothing_to_the_caller_or_the_log(trial, monkeypatch, caplog):
    def broken(*_):
        raise ValueError("high " + "dose")

    monkeypatch.setattr("rits.trial.commands.randomize.allocation_view", broken)
    with caplog.at_level(logging.ERROR):
        assert "dose" not in str(refused(trial.randomize("A"), 500))
    [line] = map(JsonFormatter().format, caplog.records)
    assert "ValueError" in line
    assert "dose" not in line
    assert trial.log() == []


@pytest.mark.parametrize("path", ["/health", "/ready", "/metrics"])
def test_a_load_balancer_may_probe_with_head(http, path):
    response = http.head(path)
    assert (response.status_code, response.content) == (200, b"")
