"""`office` is a live trial on a server that has mail and single sign-on. `trial` has neither."""

import socket
import warnings

import pytest
from sqlalchemy import update

from rits.mail import sender
from rits.store.tables import metadata
from rits.web.app import create_app
from tests.support.mail import MailServer
from tests.support.servers import Throwaway, in_thread, new_client, open_database
from tests.support.trials import Trial


@pytest.fixture(scope="session")
def mail():
    with MailServer() as server:
        yield server


@pytest.fixture(scope="session")
def provider():
    with warnings.catch_warnings(record=True):  # it imports a part of Authlib that is deprecated
        warnings.simplefilter("ignore")
        from oidc_provider_mock import run_server_in_thread
    with run_server_in_thread(require_nonce=True) as server:
        yield f"http://localhost:{server.server_port}"


@pytest.fixture(scope="session")
def make_office(mail, provider, tmp_path_factory):
    listener = socket.create_server(("127.0.0.1", 0))
    url = f"http://127.0.0.1:{listener.getsockname()[1]}"
    settings = mail.settings(url)
    settings |= {"oidc_issuer": provider, "oidc_client_id": "rits", "oidc_client_secret": "shared"}
    file = tmp_path_factory.mktemp("office") / "rits.db"
    with (
        open_database(f"sqlite:///{file}", Throwaway, **settings) as database,
        in_thread(create_app(database), listener),
        new_client(url) as http,
    ):
        yield lambda: Trial(database, http, mode="live", seed=None)


@pytest.fixture
def office(make_office, monkeypatch):
    monkeypatch.setattr(sender, "_PAUSE", 0.03)  # most of these tests wait for a mail
    return make_office()


@pytest.fixture
def expire():
    """Puts a time in the past, in the rows of a table that have these values."""

    def expire(trial, table, column, **equal):
        changing = update(metadata.tables[table]).filter_by(**equal)
        with trial.database.write() as connection:
            assert connection.execute(changing.values({column: "2001-01-01"})).rowcount

    return expire
