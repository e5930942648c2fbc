"""Single sign-on, against a real OpenID Connect provider on loopback."""

import secrets
import time
from urllib.parse import parse_qs, urlsplit

import pytest
from joserfc.jwk import RSAKey

from rits.accounts import provider as relying_party
from tests.support.people import Browser, Person, invited, new_address
from tests.support.servers import new_client
from tests.support.trials import ok

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # the provider's own
UNBLIND = {"participant_id": "A", "reason": "Overdose"}


@pytest.fixture(scope="module")
def at_provider(provider):
    """Gives the provider a user with these claims, which override its own. Returns the subject."""

    def add(address, subject=None, **claims):
        subject = subject or secrets.token_hex(4)
        claims = {"email": address, "email_verified": True, "name": "Dr Provided"} | claims
        client.put(f"/users/{subject}", json=claims).raise_for_status()
        return subject

    with new_client(provider) as client:
        yield add


def way_back(browser, subject, **query):
    """The address to which the provider sends this browser."""
    form = browser.client.get("/page/provider", params=query, follow_redirects=False)
    there = form.headers["location"]
    sent = browser.client.post(there, data={"sub": subject}, follow_redirects=False)
    return sent.headers["location"]


def signed_on(office, subject, browser=None, **query):
    browser = browser or Browser(office.url)
    browser.get(way_back(browser, subject, **query))
    return browser


@pytest.fixture
def address(office):
    invited(office, address := new_address(), "investigator", name=None)
    return address


def test_someone_who_was_invited_gets_in_under_the_providers_name(office, address, at_provider):
    assert signed_on(office, at_provider(address.upper())).path == "/page/unblind"
    assert office.trail(kind="role_accepted")[0]["actor"]["name"] == "Dr Provided"
    assert office.verify().ok


def test_someone_who_was_not_invited_or_too_long_ago_does_not(office, address, at_provider, expire):
    expire(office, "account_tokens", "expires_at", purpose="invitation")
    for each in (new_address(), address):
        assert not signed_on(office, at_provider(each)).is_signed_in


@pytest.mark.parametrize(
    "claims",
    [
        {"iss": "https://other.test"},
        {"aud": "another client", "azp": "rits"},
        {"nonce": "another"},
        {"exp": 1},
        {"email_verified": False},
        {"email_verified": "false"},
    ],
    ids=str,
)
def test_a_wrong_claim_signs_nobody_in(office, address, at_provider, claims):
    browser = signed_on(office, at_provider(address, **claims))
    assert (browser.page.status_code, browser.is_signed_in) == (401, False)


def test_a_token_that_another_key_signed_signs_nobody_in(office, address, at_provider, monkeypatch):
    def with_other_key(client, url, get=relying_party._get):
        found = get(client, url)
        for key in found.get("keys", ()):
            key["n"] = RSAKey.generate_key(2048).as_dict()["n"]
        return found

    monkeypatch.setattr(relying_party, "_get", with_other_key)
    assert not signed_on(office, at_provider(address)).is_signed_in


def test_the_way_back_works_once_and_only_in_the_browser_that_set_out(office, address, at_provider):
    own, other, subject = Browser(office.url), Browser(office.url), at_provider(address)
    back = way_back(own, subject)
    way_back(other, subject)
    other.get("/page/sign-in")
    assert "not begun here" in other.get(back).text
    assert not other.is_signed_in
    cookies = dict(own.client.cookies)
    own.get(back)
    assert own.is_signed_in
    (again := Browser(office.url)).client.cookies.update(cookies)
    again.get(back)
    assert not again.is_signed_in


def test_an_address_that_passes_to_someone_new_does_not_bring_the_account(
    office, address, at_provider
):
    signed_on(office, first := at_provider(address))
    invited(office, address, "coordinator")
    assert not signed_on(office, at_provider(address)).is_signed_in
    assert signed_on(office, at_provider(new_address(), first)).is_signed_in


def test_the_provider_replaces_the_password_but_not_the_second_factor(office, mail, at_provider):
    supply = Person(office, "supply", mail=mail)
    browser = signed_on(office, at_provider(supply.address))
    assert browser.path == "/page/sign-in/code"
    assert browser.post("/page/sign-in/code", code=supply.next_code()).url.path == "/page/supply"
    assert (supply.is_signed_in, supply.sign_in(supply.address).status_code) == (False, 401)


def test_with_no_password_one_confirms_by_signing_on_afresh(office, address, at_provider):
    ok(office.randomize("A"))
    doctor = signed_on(office, subject := at_provider(address, auth_time=int(time.time()) - 3600))
    assert "/page/provider?back=" in doctor.page.text
    assert doctor.post("/page/unblind", **UNBLIND).status_code == 422
    asked = doctor.client.get("/page/provider?back=/page/unblind", follow_redirects=False)
    assert parse_qs(urlsplit(asked.headers["location"]).query)["prompt"] == ["login"]
    signed_on(office, at_provider(address, subject), doctor, back="/page/unblind")
    assert doctor.post("/page/unblind", **UNBLIND).url.path == "/page/unblinded"


@pytest.mark.parametrize("back", ["https://x.test/page/a", "//x.test/page/a", "/\\x.test"])
def test_the_way_back_never_leads_to_another_site(office, address, at_provider, back):
    doctor = signed_on(office, subject := at_provider(address))
    returned = doctor.client.get(way_back(doctor, subject, back=back), follow_redirects=False)
    assert returned.headers["location"] == "/"
