"""Callers that retry until they are answered, as an IRT system should, while things break."""

import itertools
import random
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx

from rits.trial.verification.verify import parse_receipt
from tests.support.servers import new_client, wait_until
from tests.support.stocked import SITE
from tests.support.trials import ok

MOST_PARTICIPANTS = 20_000  # for each caller


class Load:
    def __init__(self, trial, urls):
        self.trial, self._urls = trial, urls
        self.allocations, self.results, self.dispensings, self.retries = {}, {}, {}, 0
        self._names, self._stop = itertools.count(1), threading.Event()

    def _post(self, http, path, body):
        deadline = time.monotonic() + 90
        headers = {"Authorization": f"Bearer {self.trial.keys['irt']}"}
        if random.random() < 0.5:  # with a key or without, a repeat must be safe
            headers["Idempotency-Key"] = str(uuid.uuid4())
        while time.monotonic() < deadline:
            try:
                response = http.post(random.choice(self._urls) + path, json=body, headers=headers)
            except httpx.TransportError:
                pass
            else:
                if response.status_code != 503:
                    assert response.is_success, response.text
                    return response.json()
                assert response.headers["retry-after"]
            self.retries += 1
            time.sleep(0.05)
        raise AssertionError("retries did not converge")

    def enrol(self, count=MOST_PARTICIPANTS):
        with new_client(timeout=30) as http:
            for _ in range(count):
                if self._stop.is_set():
                    return
                number = next(self._names)
                name, covariates = f"L{number}", {"age": 20 + number % 60, "region": "US"}
                body = {"participant_id": name, "covariates": covariates, "site": SITE}
                self.allocations[name] = self._post(http, "/randomize", body)
                if self.trial.design.has_kits:
                    body = {"participant_id": name, "visit": "week 4"}
                    self.dispensings[name] = self._post(http, "/dispense", body)
                body = {"participant_id": name, "efficacy": number % 50, "safety": -number % 90}
                self.results[name] = body | self._post(http, "/outcome", body)

    @contextmanager
    def running(self, callers=4):
        with ThreadPoolExecutor(callers) as pool:
            self._work = [pool.submit(self.enrol) for _ in range(callers)]
            try:
                yield self
            finally:
                self._stop.set()
        for each in self._work:
            each.result()

    def wait_for_progress(self, more=3):
        target = len(self.results) + more
        wait_until(lambda: len(self.results) >= target or any(w.done() for w in self._work))

    def check(self):
        """Everything acknowledged is there unchanged, once, with no gaps; and it all verifies."""
        log, after = [], 0
        while page := self.trial.log(after=after, limit=10_000):
            log, after = log + page, page[-1]["sequence"]
        assert [item["sequence"] for item in log] == list(range(1, len(self.allocations) + 1))
        for item in log:
            told, sent = (each[item["participant_id"]] for each in (self.allocations, self.results))
            assert all(item[f] == told[f] for f in ("sequence", "arm", "propensities", "receipt"))
            assert (item["efficacy"], item["safety"]) == (sent["efficacy"], sent["safety"])
        if self.trial.design.has_kits:
            self._check_kits()
        replies = [*self.allocations.values(), *self.results.values(), *self.dispensings.values()]
        result = self.trial.verify([parse_receipt(reply["receipt"]) for reply in replies])
        assert result.ok, result.problem

    def _check_kits(self):
        """Each that left the shelf went to one visit, and is of that participant's arm."""
        told = [
            (reply["kit"], allocation["arm"])
            for name, allocation in self.allocations.items()
            for reply in (allocation, self.dispensings[name])
        ]
        kits = ok(self.trial.get("supply", "/kits"))["items"]
        assert sorted(told) == sorted(
            (k["kit"], k["arm"]) for k in kits if k["status"] != "at_site"
        )


def kill_and_restart(server):
    server.kill()
    server.start()


def crash_and_recover(postgres):
    with postgres.crashed():
        time.sleep(random.uniform(0, 0.3))


def under_faults(trial, fault, rounds):
    """Strike at random moments while callers are busy, then check what they were told."""
    with Load(trial, [trial.url]).running() as load:
        for _ in range(rounds):
            load.wait_for_progress()
            time.sleep(random.uniform(0, 0.1))
            fault()
        load.wait_for_progress()
    assert load.retries, "no fault reached a caller"
    load.check()
    return load
