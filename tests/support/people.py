"""People with accounts, using the pages over plain HTTP."""

import re
import secrets
import time
from html import unescape
from urllib.parse import parse_qs, urlsplit

import pyotp

from rits.accounts.invitations import invite
from rits.schemas.terms import Role
from tests.support.pages import words
from tests.support.servers import new_client

PASSWORD = "walnut fiddle orbit canvas"


def new_address():
    return f"{secrets.token_hex(6)}@example.org"


def local(link):
    """Its path and query."""
    return "{0.path}?{0.query}".format(urlsplit(link))


def secret_of(link):
    return parse_qs(urlsplit(link).query)["link"][0]


class Browser:
    """It follows redirects. Each seems to come, through a proxy, from an address of its own."""

    def __init__(self, url):
        source = f"2001:db8::{secrets.token_hex(2)}:{secrets.token_hex(2)}"
        headers = {"X-Forwarded-For": source, "Connection": "close"}
        self.client = new_client(url, headers=headers, follow_redirects=True)
        self.page = None

    def get(self, path, /, **query):
        self.page = self.client.get(path, params=query or None)
        return self.page

    def form(self, fields):
        """The fields, with what the page that is showing adds to them."""
        found = re.findall(r'name="(token|back|link)" value="([^"]*)"', self.page.text)
        hidden = {name: unescape(value) for name, value in found}
        return hidden | {"once": secrets.token_hex(8)} | fields

    def post(self, path, /, **fields):
        self.page = self.client.post(path, data=self.form(fields))
        return self.page

    @property
    def path(self):
        return self.page.url.path

    @property
    def words(self):
        return words(self.page.text)

    @property
    def is_signed_in(self):
        return self.get("/page/account").url.path == "/page/account"

    def sign_in(self, address, password=PASSWORD, **more):
        self.get("/page/sign-in")
        return self.post("/page/sign-in/password", address=address, password=password, **more)

    def accept(self, invitation):
        self.get(invitation)
        self.post("/page/invitation", password=PASSWORD)
        if self.path == "/page/account/authenticator":
            self.set_up_app()
        if self.path == "/page/account/recovery-codes":
            self.recovery_codes = recovery_codes_on(self.page.text)
            self.post("/page/account/role")
        assert self.page.is_success, self.words

    def set_up_app(self):
        shown = re.search(r'id="secret">([^<]+)', self.get("/page/account/authenticator").text)
        self.app = pyotp.TOTP(shown[1].replace(" ", ""))
        self.first_code = self.app.now()
        self.post("/page/account/authenticator", code=self.first_code)


class Person(Browser):
    """Someone who accepted an invitation in this browser, with a second factor if it is required.

    With a mail server, pass it as `mail`.
    """

    def __init__(self, trial, role, site=None, name="Ada Example", mail=None):
        super().__init__(trial.url)
        self.address, self.app = new_address(), None
        self.grant, link = invited(trial, self.address, role, site, name)
        self.accept(local(link or mail.link_for(self.address)))

    def next_code(self):
        """The next half minute's, since the present one may have been used."""
        return self.app.at(int(time.time()) + 30)


def invited(trial, address, role, site=None, name="Ada Example"):
    site = site or ("S1" if role == "coordinator" else None)
    return invite(trial.database, trial.operator, address, Role(role), site, name)


def recovery_codes_on(text):
    return re.findall(r"\b(?:[A-Z2-7]{4}-){5}[A-Z2-7]{4}\b", text)
