"""What the service benchmarks share: a large design, a thin client, and the verdicts."""

import json
import tempfile
import time
import uuid
from contextlib import contextmanager
from http.client import HTTPConnection

import numpy as np

from rits.store.database import Database
from rits.trial.access.keys import authenticate
from rits.trial.commands.randomize import randomize
from rits.trial.commands.results import record_results
from tests.support.designs import design_document
from tests.support.servers import Postgres

ARMS = ["placebo", "5 mg", "10 mg", "20 mg", "40 mg", "80 mg"]
SITES = [f"S{number}" for number in range(12)]
NAMES = [f"x{number}" for number in range(8)]
DESIGN = design_document(
    planned_size=100_000,
    arms=ARMS,
    covariates=[{"name": name, "type": "number", "center": 0, "scale": 1} for name in NAMES],
    allocation={"burn_in": 36},
    monitoring={"first_look": 120},
)
WIDEST = DESIGN | {
    "planned_size": 7000,
    "arms": [f"{dose} mg" for dose in range(20)],
    "doses": {f"{dose} mg": dose for dose in range(20)},
    "covariates": [{"name": f"x{number}", "type": "number"} for number in range(50)],
    "allocation": {"method": "equal"},
    "monitoring": {"method": "horizon", "first_look": 120},
}
rng = np.random.default_rng(0)
missed = []


def covariates(trial):
    return {each.name: round(rng.normal(), 3) for each in trial.design.covariates}


def results(trial, arm):
    dose, noise = trial.design.arms.index(arm), rng.normal(size=2)
    return {"efficacy": -10 - 4 * dose + 18 * noise[0], "safety": -50 * dose + 260 * noise[1]}


def fill(trial, count, with_results=True, first=0):
    """One transaction for each call, as over HTTP, but without waiting for the disk."""
    with Database(trial.database.settings) as hasty:
        with hasty.write() as connection:
            driver = connection.connection.driver_connection
            driver.commit()
            driver.execute(
                "PRAGMA synchronous = OFF" if hasty.path else "SET synchronous_commit = off"
            )
        call = hasty, authenticate(hasty, trial.key("irt"))
        for number in range(first, count):
            allocation, _ = randomize(*call, f"F{number}", covariates(trial), SITES[number % 12])
            if with_results:
                for visit in trial.design.efficacy.visits or [None]:
                    record_results(*call, f"F{number}", results(trial, allocation.arm), visit=visit)
    return trial


class Wire:
    """The standard library's client. A heavier one would add to both sides and flatter a ratio."""

    def __init__(self, server):
        """Like `rits.client`, it gives each POST an Idempotency-Key."""
        self._connection = HTTPConnection("127.0.0.1", server.port, timeout=300)

    def timed(self, path, key="", body=None):
        """Milliseconds, and the reply."""
        content = json.dumps(body).encode() if isinstance(body, dict) else body
        headers = {"Authorization": f"Bearer {key}", "Content-Type": "application/json"}
        if content:
            headers["Idempotency-Key"] = str(uuid.uuid4())
        start = time.perf_counter()
        self._connection.request("POST" if content else "GET", path, content, headers)
        response = self._connection.getresponse()
        reply = response.read()
        elapsed = (time.perf_counter() - start) * 1000
        assert response.status < 300, reply
        return elapsed, reply

    def enrol(self, trial, name):
        """The times of one /randomize and one /outcome."""
        key, who = trial.key("irt"), {"participant_id": name}
        first, reply = self.timed("/randomize", key, who | {"covariates": covariates(trial)})
        return first, self.timed("/outcome", key, who | results(trial, json.loads(reply)["arm"]))[0]


@contextmanager
def database_url(backend):
    if backend == "sqlite":
        with tempfile.TemporaryDirectory() as folder:
            yield f"sqlite:///{folder}/rits.db"
    else:
        with Postgres() as postgres:
            yield postgres.new_database()


def judge(label, value, limit, detail=""):
    holds = value <= limit
    if not holds:
        missed.append(label)
    print(
        f"  {'ok  ' if holds else 'MISS'} {label}: {value:.2f} (limit {limit:.4g}) {detail}",
        flush=True,
    )
