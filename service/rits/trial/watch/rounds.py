"""Going round the trials. A matter is told when it arises, and again only if it has gone between.

What was told is committed with its mail, so a kill loses nothing, and every worker may go round.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import NamedTuple

from rits.errors import Unavailable
from rits.mail.background import in_background
from rits.schemas.terms import Role
from rits.store.database import Database
from rits.store.event_log import now
from rits.trial.domain.roles import Caller
from rits.trial.notices.notice import Notice
from rits.trial.persistence import notices
from rits.trial.persistence.grants import trials_with_holder
from rits.trial.persistence.log import last_change
from rits.trial.persistence.transaction import open_transaction
from rits.trial.watch.matters import raised_flags, supply_needs

logger = logging.getLogger("rits.watch")
logger.addHandler(logging.NullHandler())

PAUSE = 60.0  # seconds between rounds


class Watch(NamedTuple):
    topic: str
    role: Role  # nothing is worked out while nobody holds it
    find: Callable[[Database, str], dict[str, Notice]]


WATCHES = (
    Watch("flags", Role.STATISTICIAN, raised_flags),
    Watch("supply", Role.SUPPLY, supply_needs),
)


def go_round(database: Database) -> None:
    for watch in WATCHES:
        with database.read() as connection:
            trials = trials_with_holder(connection, watch.role)
        for trial in trials:
            with _carrying_on():
                _tell_what_is_new(database, trial, watch)


def _tell_what_is_new(database: Database, trial: str, watch: Watch) -> None:
    with database.read() as connection:
        told = notices.read_told(connection, trial, watch.topic)
        as_of = f"event {last_change(connection, trial)} on {now()[:10]}"
    if as_of == told.as_of:
        return
    matters = watch.find(database, trial)
    with open_transaction(database, Caller.operator(trial)) as transaction:
        is_overtaken = notices.read_told(transaction.connection, trial, watch.topic) != told
        if is_overtaken or transaction.is_unconfirmed_restore:
            return
        transaction.notify(notice for name, notice in matters.items() if name not in told.matters)
        notices.save_told(transaction.connection, trial, watch.topic, notices.Told(as_of, matters))


def start_notices(database: Database) -> None:
    """From now on every command writes its notices, even one that knows of no mail server."""
    url = str(database.settings.public_url)
    with database.read() as connection:
        is_known = notices.public_url(connection) == url
    if not is_known:
        with database.write() as connection:
            notices.set_public_url(connection, url)


def watching(database: Database) -> AbstractContextManager[None]:
    if database.settings.smtp_url:
        with _carrying_on():
            start_notices(database)  # before the first call
    return in_background(_keep_going, database)


def _keep_going(database: Database, stop: threading.Event) -> None:
    while not stop.is_set():
        with _carrying_on():
            start_notices(database)  # the database may have been away at the start
            go_round(database)
        stop.wait(PAUSE)


@contextmanager
def _carrying_on() -> Iterator[None]:
    """The next round tries again, and one trial's trouble holds up no other."""
    try:
        with suppress(Unavailable):  # the database has logged it
            yield
    except Exception:
        logger.exception("unexpected error")
