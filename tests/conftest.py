"""A test that takes `database`, `trial` or `new_url` runs on both databases, unless marked."""

import gc
import os
import secrets
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads, as `rits` does

import pytest
from argon2 import PasswordHasher
from playwright.sync_api import Error

from rits.accounts import passwords
from tests.support.browser import chromium
from tests.support.commands import run_here
from tests.support.designs import lacking
from tests.support.servers import Postgres, Throwaway
from tests.support.trials import Trial, served_here


def pytest_collection_modifyitems(items):
    # It is long. Near the end, one worker would finish it while the other stood idle.
    items.sort(key=lambda item: item.path.name != "test_docs.py")


def pytest_collection_finish():
    gc.freeze()  # or every full collection goes through all the modules and tests again
    gc.set_threshold(20_000)  # as `rits` does


@pytest.fixture(scope="session", autouse=True)
def real_hasher():
    """A cheap one stands in for it, since the tests give hundreds of passwords."""
    real = passwords._HASHER
    with patch.object(passwords, "_HASHER", PasswordHasher(1, 8, 1)):
        yield real


@pytest.fixture(scope="session")
def postgres():
    """It does not wait for the disk. The tests that crash PostgreSQL start one that does."""
    with Postgres(durable=False) as cluster:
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
def services(postgres):
    """Each kind of database, with its server. pytest would start them anew for every file."""
    with ExitStack() as stack:
        yield {}, stack


@pytest.fixture(scope="session")
def shared_service(services, backend, new_url):
    started, stack = services
    if backend not in started:
        started[backend] = stack.enter_context(served_here(new_url(), Throwaway))
    return started[backend]


@pytest.fixture(scope="session")
def sqlite_service(tmp_path_factory):
    """For tests that have fixtures of their own, and need only one kind of database."""
    with served_here(
        f"sqlite:///{tmp_path_factory.mktemp('service')}/rits.db", Throwaway
    ) as service:
        yield service


@pytest.fixture(scope="session")
def database(shared_service):
    """Shared, as in production: each test makes its own trials in it."""
    return shared_service[0]


@pytest.fixture(scope="session")
def http(shared_service):
    return shared_service[1]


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
    """Takes a database or None, and the command's arguments."""
    return partial(run_here, monkeypatch, capsys)
