"""The bridge sees only HTTP, so one kind of database serves these tests."""

from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from tests.support.redcap_study import Study, alopecia_project
from tests.support.servers import in_thread
from tests.support.trials import Trial


@pytest.fixture(scope="session")
def redcap_server():
    """One server for every test's project, since each takes a while to start and stop."""

    async def app(scope, receive, send):
        await server.project.app(scope, receive, send)

    server = SimpleNamespace(project=alopecia_project())
    with in_thread(app) as server.url:
        yield server


@pytest.fixture
def make_study(sqlite_service, redcap_server):
    """Takes changes to the design."""
    with ExitStack() as stack:

        def make(**changes):
            redcap = redcap_server.project = alopecia_project()
            return stack.enter_context(
                Study(Trial(*sqlite_service, **changes), redcap, redcap_server.url)
            )

        yield make


@pytest.fixture
def study(make_study):
    return make_study()
