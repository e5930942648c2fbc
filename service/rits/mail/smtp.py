"""A mail as a message, and the connection that carries it."""

import smtplib
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import parseaddr
from urllib.parse import unquote, urlsplit

from rits.mail.outbox import Waiting
from rits.store.settings import is_loopback

_TIMEOUT = 15  # seconds, for each step
# Seven bits suit every server, and a long line stays whole, so that a link can be copied.
_POLICY = SMTP.clone(cte_type="7bit", max_line_length=200)


@contextmanager
def connect(url: str) -> Iterator[smtplib.SMTP]:
    """Off this machine, TLS is required unless the address says `?starttls=no`."""
    parts = urlsplit(url)
    host = str(parts.hostname)
    server: smtplib.SMTP
    if parts.scheme == "smtps":
        server = smtplib.SMTP_SSL(host, parts.port or 465, timeout=_TIMEOUT, context=_tls())
    else:
        server = smtplib.SMTP(host, parts.port or 25, timeout=_TIMEOUT)
    with closing(server):
        if parts.scheme == "smtp" and not is_loopback(host) and parts.query != "starttls=no":
            server.starttls(context=_tls())
        if parts.username:
            server.login(unquote(parts.username), unquote(parts.password or ""))
        yield server
        with suppress(OSError):
            server.quit()


def _tls() -> ssl.SSLContext:
    return ssl.create_default_context()  # smtplib's own default checks no certificate


def send(server: smtplib.SMTP, sender: str, entry: Waiting) -> None:
    """The envelope is given outright, so nothing in a header can add a recipient."""
    server.send_message(compose(sender, entry), parseaddr(sender)[1], [entry.mail.address])


def compose(sender: str, entry: Waiting) -> EmailMessage:
    mail, message = entry.mail, EmailMessage(_POLICY)
    message["From"] = sender
    message["To"] = Address(_as_text(mail.name or ""), addr_spec=mail.address)
    message["Subject"] = _as_text(mail.subject)
    message["Date"] = datetime.fromisoformat(entry.queued_at)
    # It is the same on every try, so a mailbox can drop a mail that a crash made us send twice.
    message["Message-ID"] = f"<{entry.id}@{parseaddr(sender)[1].rpartition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(mail.body)
    return message


def _as_text(words: str) -> str:
    """On one line, and with no `=?…?=`, which would be decoded into anything, even a new line."""
    return " ".join(words.split()).replace("=?", "= ?")
