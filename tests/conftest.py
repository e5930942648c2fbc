"""Every test that takes `database`, `trial` or `new_url` runs on SQLite and on PostgreSQL."""

import os
import secrets
from contextlib import ExitStack
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads, as `rits` does

import httpx
import pytest
from playwright.sync_api import Error

from rits.web.app import create_app
from tests.support.browser import chromium
from tests.support.commands import run_here
from tests.support.designs import lacking
from tests.support.servers import Postgres, in_thread, open_database
from tests.support.trials import Trial


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as cluster:
        yield cluster


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def backend(request):
    return request.param


@pytest.fixture(scope="session")
def new_url(backend, postgres, tmp_path_factory):
    """Makes an empty database, and gives its address."""
    if backend == "postgresql":
        return postgres.new_database
    folder = tmp_path_factory.mktemp("databases")
    return lambda: f"sqlite:///{folder}/{secrets.token_hex(4)}.db"


@pytest.fixture(scope="session")
def database(new_url):
    """Shared, as in production: each test makes its own trials in it."""
    with open_database(new_url()) as shared:
        yield shared


@pytest.fixture(scope="session")
def http(database):
    with in_thread(create_app(database)) as url, httpx.Client(base_url=url, timeout=60) as client:
        yield client


@pytest.fixture(scope="session")
def make_trial(database, http):
    return lambda document=None, **changes: Trial(database, http, document, **changes)


@pytest.fixture(scope="module")
def engine():
    with ExitStack() as stack:
        try:
            launched = stack.enter_context(chromium())
        except Error:
            lacking("Chromium is not installed, so the page was not tested in a browser")
        yield launched


@pytest.fixture
def trial(make_trial):
    return make_trial()


@pytest.fixture
def run_command(monkeypatch, capsys):
    """Takes a database, and the command's arguments."""
    return partial(run_here, monkeypatch, capsys)
