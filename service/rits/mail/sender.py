"""Emptying the outbox. Every worker does so, and a claim keeps two from sending one mail.

No transaction is open while the mail server is spoken to, so a slow one delays no call.
"""

import logging
import smtplib
import threading
from contextlib import AbstractContextManager

from rits.errors import Unavailable
from rits.mail import outbox, smtp
from rits.mail.background import in_background
from rits.store.database import Database

logger = logging.getLogger("rits.mail")
logger.addHandler(logging.NullHandler())

_PAUSE, _LONGEST_PAUSE = 0.5, 30.0  # seconds between looks at the outbox


def send_due(database: Database) -> None:
    """Raises OSError if the mail server cannot be reached. The mails then stay due."""
    with database.read() as connection:
        due = outbox.due(connection)
    if not due or not (url := database.settings.smtp_url):
        return
    try:
        with smtp.connect(url.get_secret_value()) as server:
            for entry in due:
                if server.sock:  # smtplib closes a connection that has failed
                    _send(database, server, entry)
    except OSError as error:
        with database.write() as connection:
            outbox.note_problem(connection, due, describe(error))
        raise


def _send(database: Database, server: smtplib.SMTP, entry: outbox.Waiting) -> None:
    with database.write() as connection:
        if not outbox.claim(connection, entry):
            return
    try:
        smtp.send(server, str(database.settings.mail_from), entry)
    except (OSError, ValueError) as error:
        problem = describe(error)
        logger.warning("mail not sent", extra={"fields": {"mail": entry.id, "cause": problem}})
        with database.write() as connection:
            outbox.put_off(connection, entry, problem)
    else:
        with database.write() as connection:
            outbox.mark_sent(connection, entry)


def describe(error: Exception) -> str:
    """Its kind and code, but not the server's words, which quote addresses."""
    codes = [code for code, _ in getattr(error, "recipients", {}).values()]
    code = getattr(error, "smtp_code", codes[0] if codes else "")
    return f"{type(error).__name__} {code}".strip()


def sending_mail(database: Database) -> AbstractContextManager[None]:
    return in_background(_keep_sending, database)


def _keep_sending(database: Database, stop: threading.Event) -> None:
    pause = _PAUSE
    while not stop.wait(pause):
        pause = min(2 * pause, _LONGEST_PAUSE)
        try:
            send_due(database)
            pause = _PAUSE
        except (OSError, Unavailable) as error:
            logger.warning("mail is waiting", extra={"fields": {"cause": describe(error)}})
        except Exception:
            logger.exception("unexpected error")  # the thread must outlive it
