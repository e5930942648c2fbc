"""A real mail server on loopback, and what it was sent."""

import asyncio
import email
import email.policy
import re
import ssl
import subprocess
import threading

from aiosmtpd.controller import Controller

from tests.support.servers import free_port, wait_until


def self_signed(file):
    """A server's TLS context for 127.0.0.1. Its certificate is written to `file`."""
    key = file.with_suffix(".key")
    kind = ["-x509", "-newkey", "ed25519", "-nodes", "-keyout", key, "-out", file]
    name = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(["openssl", "req", *kind, *name], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(file, key)
    return context


class MailServer:
    """It can be stopped, and started again on the same port. It refuses whoever is in `refused`.

    `options` are aiosmtpd's.
    """

    def __init__(self, **options):
        self.port, self.received, self.refused = free_port(), [], set()
        self._controller, self._options = None, options

    def settings(self, public_url="https://rits.example.org"):
        return {
            "smtp_url": f"smtp://127.0.0.1:{self.port}",
            "mail_from": "Trial office <trials@example.org>",
            "public_url": public_url,
        }

    def __enter__(self):
        self._controller = Controller(
            self, "127.0.0.1", self.port, ready_timeout=60, **self._options
        )
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refused:
            return f"550 No mailbox {address}"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.received.append((envelope.rcpt_tos, message))
        return "250 OK"

    def to(self, address, subject=""):
        return [m for to, m in self.received if address in to and subject in m["Subject"]]

    def wait_for(self, address, subject=""):
        """The latest such mail, once there is one."""
        return wait_until(lambda: self.to(address, subject))[-1]

    def link_for(self, address, subject=""):
        return re.search(r"http\S+", self.wait_for(address, subject).get_content())[0]


class Hanging(MailServer):
    """It takes a mail in and then does not answer, until it is told to."""

    def __init__(self):
        super().__init__()
        self.is_reached, self.answers = threading.Event(), False

    async def handle_DATA(self, *arguments):
        if not self.answers:
            self.is_reached.set()
            await asyncio.sleep(600)
        return await super().handle_DATA(*arguments)
