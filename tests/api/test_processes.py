"""Real `rits serve` processes: crashes, logs and shutdown."""

import json
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

import httpx
import pytest
import yaml

from tests.support.designs import ROOT, design_document
from tests.support.load import Load, crash_and_recover, kill_and_restart, under_faults
from tests.support.servers import Postgres, Server, wait_until
from tests.support.stocked import WITH_KITS, stock_up
from tests.support.trials import PERSON, Trial, locked, ok, served


@pytest.fixture(scope="module")
def composed(tmp_path_factory):
    """A server that trusts the proxies that compose.yaml does."""
    settings = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]["rits"]
    trusted = settings["environment"]["FORWARDED_ALLOW_IPS"]
    url = f"sqlite:///{tmp_path_factory.mktemp('composed')}/rits.db"
    with Server(url, FORWARDED_ALLOW_IPS=trusted) as server:
        yield server


def test_sigkill_under_load_loses_nothing_acknowledged(new_url):
    design = design_document(planned_size=10**6, **WITH_KITS)
    with served(new_url(), document=design) as (trial, server):
        stock_up(trial, 3000)
        load = under_faults(trial, lambda: kill_and_restart(server), rounds=3)
    assert len(load.dispensings) == len(load.results) >= 12


def test_a_postgresql_crash_under_load_loses_nothing_acknowledged():
    with Postgres() as postgres, served(postgres.new_database()) as (trial, _):
        trial.database.disconnect()  # the test's own connections would go stale too
        load = under_faults(trial, lambda: crash_and_recover(postgres), rounds=3)
        assert len(load.results) >= 12
        with postgres.crashed():
            assert [trial.http.get(path).status_code for path in ("/health", "/ready")] == [
                200,
                503,
            ]
        assert trial.http.get("/ready").status_code == 200


def test_trials_go_on_through_one_server_when_the_other_is_killed(postgres):
    url = postgres.new_database()
    with served(url) as (first, survivor), Server(url) as doomed:
        trials = [first, *(Trial(first.database, first.http) for _ in range(5))]
        loads = [Load(trial, [survivor.url, doomed.url]) for trial in trials]
        with ThreadPoolExecutor(12) as pool:
            work = [pool.submit(load.enrol, 12) for load in loads for _ in range(2)]
            wait_until(lambda: len(random.choice(loads).results) > 6)
            doomed.kill()
        assert [each.exception() for each in work] == [None] * 12
        for load in loads:
            load.check()


def test_an_idle_connection_outlasts_the_five_seconds_for_which_the_client_reuses_it(composed):
    with closing(HTTPConnection("127.0.0.1", composed.port)) as connection:
        for idle in (0, 5.5):
            time.sleep(idle)
            connection.request("GET", "/health")
            assert json.load(connection.getresponse())


def test_a_request_that_is_under_way_at_shutdown_is_answered(tmp_path):
    with (
        served(f"sqlite:///{tmp_path}/rits.db", RITS_LOCK_TIMEOUT="60") as (trial, server),
        closing(HTTPConnection("127.0.0.1", server.port)) as connection,
    ):
        body = json.dumps({"participant_id": "A", "covariates": PERSON}).encode()
        headers = {"Authorization": f"Bearer {trial.key('irt')}"}
        with locked(trial):
            connection.request("POST", "/randomize", body, headers)
            trial.http.get("/metrics")  # by now the server has read the first request
            server.process.send_signal(signal.SIGTERM)
            wait_until(lambda: "Waiting for connections to close" in server.log.read_text())
        assert connection.getresponse().status == 201
        assert server.process.wait(30) == 0
        assert trial.verify().allocations == 1


def test_logs_and_metrics_hold_no_secret_and_shutdown_is_clean(new_url):
    with served(new_url()) as (trial, server):
        ok(trial.randomize("SECRET-ID", {"age": 61.8125, "region": "JP"}))
        ok(trial.outcome("SECRET-ID", efficacy=-77.125))
        trial.outcome("SECRET-ID", efficacy="-66.375 units")
        trial.get("irt", "/participants/SECRET-ID")
        trial.get("irt", f"/{trial.key('irt')}", key=trial.key("irt"))
        trial.request("statistician", "GET", "/monitor", {"X-Request-ID": "trace-7"})
        metrics = httpx.get(f"{server.url}/metrics").text
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(30) == 0
        log = server.log.read_text()

    lines = [json.loads(line) for line in log.splitlines()[1:]]  # after the database's address
    assert {"trace-7": "/monitor"}.items() <= {
        e["request_id"]: e.get("route") for e in lines
    }.items()
    assert "Application shutdown complete." in [line["message"] for line in lines]
    assert 'route="/participants/{participant_id}"' in metrics
    for secret in (
        "SECRET",
        "61.8125",
        "JP",
        "77.125",
        "66.375",
        *trial.design.arms,
        trial.key("irt"),
    ):
        assert secret not in log + metrics


def test_the_compose_file_makes_the_cookie_secure_behind_a_proxy_on_another_address(composed):
    with httpx.Client(transport=httpx.HTTPTransport(local_address="127.0.0.2")) as proxy:
        response = proxy.get(f"{composed.url}/page/sign-in", headers={"X-Forwarded-Proto": "https"})
    assert "Secure" in response.headers["set-cookie"]
