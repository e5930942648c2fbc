import re

import pytest

from rits.web.app import create_app
from rits.web.cookies import SESSION
from tests.support.backends import on_sqlite
from tests.support.forgery import replace_chain, stored_chain
from tests.support.servers import in_thread, new_client
from tests.support.trials import ok

PAUSE = {"decision": "pause", "reason": "Why", "confirmed": "yes"}
ROUTES = [route.split() for route in create_app().state.roles_of_page]


def token(browser):
    return re.search(r'name="token" value="(\w+)"', browser.get("/").text)[1]


def is_in(browser):
    return "Sign out" in browser.get("/").text


@pytest.fixture
def browser(trial):
    with new_client(trial.url, follow_redirects=True) as client:
        yield client


def sign_in(browser, key):
    return browser.post("/page/sign-in", data={"token": token(browser), "key": key})


@on_sqlite
@pytest.mark.parametrize(("method", "path"), ROUTES)
def test_no_route_of_the_page_shows_or_does_anything_without_a_session(
    trial, browser, method, path
):
    before = trial.monitor()
    response = browser.request(method, path, data=PAUSE | {"token": token(browser)})
    assert response.url.path == "/page/sign-in"
    assert trial.monitor() == before


def test_the_cookie_is_new_at_sign_in_guarded_and_useless_to_the_api(trial, browser):
    token(browser)
    anonymous = browser.cookies[SESSION]
    cookie = sign_in(browser, trial.key("statistician")).history[0].headers["set-cookie"]
    assert ("HttpOnly" in cookie, "SameSite=lax" in cookie, anonymous in cookie) == (
        True,
        True,
        False,
    )
    assert browser.get("/monitor").status_code == 401
    headers = browser.get("/").headers
    assert headers["cache-control"] == "no-store"
    assert headers["content-security-policy"].startswith("default-src 'none'; style-src 'self';")


def test_under_https_only_a_cookie_that_this_very_host_set_is_taken(trial, browser):
    sign_in(browser, trial.key("auditor"))
    session = browser.cookies[SESSION]

    def behind_tls(name):
        headers = {"X-Forwarded-Proto": "https", "Cookie": f"{name}={session}"}
        return browser.get("/page/sign-in", headers=headers).headers.get("set-cookie")

    assert behind_tls(f"__Host-{SESSION}") is None
    assert re.fullmatch(f"__Host-{SESSION}=.*; Path=/; .*Secure", behind_tls(SESSION))


def test_a_session_works_on_another_worker_until_it_is_signed_out(trial, browser):
    sign_in(browser, trial.key("auditor"))
    copied = {SESSION: browser.cookies[SESSION]}
    with (
        in_thread(create_app(trial.database)) as url,
        new_client(url, cookies=copied, follow_redirects=True) as other,
    ):
        assert is_in(other)
        browser.post("/page/sign-out", data={"token": token(browser)})
        assert not is_in(other)


def test_a_session_ends_with_its_key_or_its_time(trial, browser, monkeypatch):
    key = trial.new_key("statistician")
    sign_in(browser, key.key)
    assert is_in(browser)
    with monkeypatch.context() as later:
        later.setattr("rits.trial.access.sessions.now", lambda: "2999")
        assert not is_in(browser)
    ok(trial.post("admin", f"/keys/{key.id}/revoke", reason="Left"))
    assert not is_in(browser)
    assert sign_in(browser, key.key).status_code == 401


def test_a_post_from_another_site_is_refused(trial, browser):
    browser.post("/page/sign-in", data={"key": trial.key("statistician")})
    assert not is_in(browser)
    sign_in(browser, trial.key("statistician"))
    genuine = PAUSE | {"token": token(browser)}
    for form, headers in (
        (PAUSE, {}),
        (PAUSE | {"token": "é"}, {}),
        (genuine, {"Sec-Fetch-Site": "same-site"}),
        (genuine, {"Origin": "https://other.example"}),
    ):
        assert browser.post("/page/decide", data=form, headers=headers).status_code == 403
    assert trial.monitor()["status"] == "enrolling"
    assert browser.post("/page/decide", data=genuine).status_code == 200
    assert trial.monitor()["status"] == "paused"


def test_an_auditor_cannot_decide(trial, browser):
    sign_in(browser, trial.key("auditor"))
    assert browser.post("/page/decide", data=PAUSE | {"token": token(browser)}).status_code == 403


def test_the_page_says_first_when_the_log_does_not_verify(trial, browser):
    trial.enrol(2)
    sign_in(browser, trial.key("auditor"))
    assert "Verified" in browser.get("/").text
    replace_chain(
        trial, [e._replace(hash="0" * 64) if e.number == 3 else e for e in stored_chain(trial)]
    )
    assert (
        "The log does not verify. Do not rely on this page.</h2><p>event 3" in browser.get("/").text
    )


@pytest.mark.parametrize("path", ["/page", "/page/nothing", "/page/sign-out"])
def test_an_address_that_is_no_page_offers_a_way_back(browser, path):
    response = browser.get(path)
    assert (response.status_code, "Back to your first page" in response.text) == (404, True)
