"""A trial to call over HTTP, in any role."""

import sqlite3
from contextlib import closing, contextmanager

import numpy as np
import psycopg

from rits.design import parse_design
from rits.schemas.terms import Role
from rits.store.database import Database
from rits.trial.access.keys import issue_key
from rits.trial.commands.create import create_trial
from rits.trial.domain.roles import Caller
from rits.trial.verification.verify import verify_trial
from rits.web.app import create_app
from tests.support.designs import design_document
from tests.support.servers import Server, in_thread, new_client, open_database

PERSON = {"age": 52, "region": "EU"}


class Trial:
    def __init__(self, database, http, document=None, **changes):
        self.database, self.http = database, http
        self.document = document or design_document(**changes)
        self.design = parse_design(self.document)
        created = create_trial(database, Caller.operator(), self.design)
        self.id, self.keys = created.trial, dict(created.keys)
        self.operator = Caller.operator(self.id)
        self._rng, self._enrolled = np.random.default_rng(7), 0

    @property
    def url(self):
        return str(self.http.base_url).rstrip("/")

    def new_key(self, role, **options):
        caller = Caller.operator() if role == "admin" else self.operator
        return issue_key(self.database, caller, Role(role), **options)

    def key(self, role):
        """A role's key; a key passes through."""
        if role.startswith("rits_"):
            return role
        if role not in self.keys:
            site = {"site": "S1"} if role == "coordinator" else {}
            self.keys[role] = self.new_key(role, **site).key
        return self.keys[role]

    def request(self, role, method, path, headers=None, **options):
        headers = {"Authorization": f"Bearer {self.key(role)}"} | (headers or {})
        return self.http.request(method, path, headers=headers, **options)

    def get(self, role, path, /, **params):
        return self.request(role, "GET", path, params=params)

    def post(self, role, path, /, **body):
        return self.request(role, "POST", path, json=body)

    def randomize(self, name, covariates=PERSON, role="irt", **more):
        return self.post(role, "/randomize", participant_id=name, covariates=covariates, **more)

    def outcome(self, name, role="edc", **body):
        return self.post(role, "/outcome", participant_id=name, **body)

    def decide(self, action, **more):
        return self.post("statistician", "/decisions", action=action, reason="Committee", **more)

    def monitor(self, **params):
        return ok(self.get("statistician", "/monitor", **params))

    def log(self, **params):
        return ok(self.get("auditor", "/log", **params))["items"]

    def trail(self, **params):
        return ok(self.get("auditor", "/trail", **params))["items"]

    def verify(self, receipts=()):
        return verify_trial(self.database, self.id, receipts)

    def enrol(self, count, efficacy=-20, safety=-50, results=True):
        """Participants P1, P2, … whose results move by these amounts with each dose step."""
        rng, replies = self._rng, []
        for _ in range(count):
            self._enrolled += 1
            name, age = f"P{self._enrolled}", int(rng.integers(20, 80))
            person = {"age": age, "region": str(rng.choice(["EU", "US", "JP"]))}
            replies.append(ok(self.randomize(name, person, site=f"S{self._enrolled % 3}")))
            dose = self.design.arms.index(replies[-1]["arm"])
            values = {
                "efficacy": round(-10 + efficacy * dose + 0.2 * age + 8 * rng.normal(), 2),
                "safety": round(safety * dose + 120 * rng.normal(), 1),
            }
            if results:
                ok(self.outcome(name, **{each: values[each] for each in self.design.endpoints}))
        return replies


def ok(response):
    assert response.is_success, response.text
    return response.json()


def refused(response, status, field=None):
    """The problem document, once its status and the field that it names are checked."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert field is None or field in [error["field"] for error in problem["errors"]], problem
    return problem


def numbers(look, kind="contrasts"):
    """A look's intervals as one array."""
    rows = [row for name in ("efficacy", "safety", "utility") for row in look[name][kind]]
    return np.array([[r["n"], r["estimate"], r["lower"], r["upper"]] for r in rows], dtype=float)


@contextmanager
def locked(trial):
    """As by another program."""
    if trial.database.path:
        with closing(sqlite3.connect(trial.database.path)) as other:
            other.execute("BEGIN IMMEDIATE")
            yield
    else:
        with psycopg.connect(trial.database.settings.database_url) as other:
            other.execute("SELECT 1 FROM trials WHERE id = %s FOR UPDATE", [trial.id])
            yield


@contextmanager
def own_trial(url, **settings):
    """A trial whose database and server, in this process, no other test shares."""
    with served_here(url, **settings) as service:
        yield Trial(*service)


@contextmanager
def served_here(url, kind=Database, **settings):
    """The database at this address, and a client of a server in this process."""
    with (
        open_database(url, kind, **settings) as database,
        in_thread(create_app(database)) as address,
        new_client(address) as http,
    ):
        yield database, http


@contextmanager
def served(url, workers=1, document=None, **environment):
    """A trial behind `rits serve`, with that server."""
    with (
        open_database(url) as database,
        Server(url, workers, **environment) as server,
        new_client(server.url) as http,
    ):
        yield Trial(database, http, document or design_document(planned_size=10**6)), server
