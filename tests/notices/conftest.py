"""`staff` gives people roles in one of `new_trial`'s trials, and collects what they are sent."""

from functools import partial

import pytest

from rits.trial.watch.rounds import start_notices
from tests.support.mail import MailServer
from tests.support.notices import Staff
from tests.support.servers import open_database
from tests.support.trials import Trial, served_here


@pytest.fixture(scope="session")
def mail_server():
    with MailServer() as server:
        yield server


@pytest.fixture(scope="session")
def service(postgres):
    """It knows of no mail server, as a command at a terminal may not. So it sends nothing in the
    background, and a test can tell when nothing more is to come. The tests that need a
    database of their own use SQLite.
    """
    with served_here(postgres.new_database()) as served:
        yield served


@pytest.fixture(scope="session")
def new_trial(service):
    return partial(Trial, *service)


@pytest.fixture(scope="session")
def staff(service, mail_server):
    with open_database(service[0].settings.database_url, **mail_server.settings()) as mailing:
        start_notices(mailing)
        yield partial(Staff, mailing, mail_server)
