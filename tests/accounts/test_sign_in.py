"""Passwords, codes, throttling, sessions, resets, and confirming who one is."""

import logging
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pyotp
import pytest
from sqlalchemy import select

from rits.accounts import demo, passwords, second_factor, throttle
from rits.accounts.credentials import reset_by_operator
from rits.accounts.fields import parse_address
from rits.accounts.sign_in import Visitor, with_password
from rits.errors import NotFound, Throttled, Unauthenticated
from rits.schemas.terms import Role
from rits.store.tables import accounts, metadata, outbox
from rits.trial.access.grants import list_roles
from rits.web.app import create_app
from tests.support.people import (
    PASSWORD,
    Browser,
    Person,
    invited,
    local,
    new_address,
    recovery_codes_on,
    secret_of,
)
from tests.support.servers import open_database, wait_until
from tests.support.trials import Trial, ok

NEW = "lantern pebble quartz meadow"
UNBLIND = {"participant_id": "A", "reason": "Overdose"}


@pytest.fixture
def doctor(office, mail):
    ok(office.randomize("A", site="S1"))
    return Person(office, "investigator", "S1", mail=mail)


@pytest.fixture
def statistician(office, mail):
    return Person(office, "statistician", mail=mail)


def guess(trial, address, times):
    stranger = Browser(trial.url)
    return [stranger.sign_in(address, "a wrong guess").status_code for _ in range(times)]


def ask_for_reset(trial, address, **headers):
    browser = Browser(trial.url)
    browser.client.headers.update(headers)
    browser.get("/page/forgot")
    browser.post("/page/forgot", address=address)
    return browser


def all_sent(trial):
    with trial.database.read() as connection:
        return not connection.execute(select(outbox)).first()


def test_a_password_is_stored_at_owasps_cost_and_signs_in(trial, real_hasher, monkeypatch):
    monkeypatch.setattr(passwords, "_HASHER", real_hasher)
    nurse = Person(trial, "coordinator")
    with trial.database.read() as connection:
        stored = connection.execute(select(accounts).filter_by(address=nurse.address)).one()
    assert stored.password_hash.startswith("$argon2id$v=19$m=19456,t=2,p=1$")
    tried = [Browser(trial.url).sign_in(nurse.address, each) for each in (NEW, PASSWORD)]
    assert [each.status_code for each in tried] == [401, 200]


# Second factor


def test_a_role_that_sees_arms_in_a_live_trial_needs_a_second_factor(office, mail):
    grant = invited(office, address := new_address(), "pharmacist").grant
    browser = Browser(office.url)
    browser.get(local(mail.link_for(address)))
    browser.post("/page/invitation", password=PASSWORD)
    assert browser.path == "/page/account/authenticator"
    assert browser.post("/page/account/authenticator", code="12345é").status_code == 422
    assert browser.post("/page/account/role", role=grant.id).status_code == 403
    assert browser.get("/page/participant").url.path == "/page/account"


def test_a_password_alone_opens_nothing_once_there_is_a_second_factor(office, statistician):
    browser = Browser(office.url)
    assert browser.sign_in(statistician.address).url.path == "/page/sign-in/code"
    for path in ("/page/account/role", "/page/account/recovery-codes"):
        assert browser.post(path, role=statistician.grant.id).url.path == "/page/sign-in"
    assert browser.get("/").url.path == "/page/sign-in"


@pytest.mark.parametrize("kind", ["app", "recovery"])
def test_a_code_works_once_however_many_try_together(make_trial, kind):
    auditor = Person(trial := make_trial(mode="live", seed=None), "supply")
    code = auditor.next_code() if kind == "app" else auditor.recovery_codes[0].lower()
    browsers = [Browser(trial.url) for _ in range(3)]
    for each in browsers:
        each.sign_in(auditor.address)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda each: each.post("/page/sign-in/code", code=code), browsers))
    assert sum(each.is_signed_in for each in browsers) == 1


def test_old_used_and_other_peoples_codes_fail_and_guessing_is_limited(office, mail, statistician):
    other, browser = Person(office, "supply", mail=mail), Browser(office.url)
    browser.sign_in(statistician.address)
    app = statistician.app
    times = (int(time.time()) - 90, int(time.time()) + 600)
    wrong = [*map(app.at, times), statistician.first_code, other.recovery_codes[0], ""]
    codes = [*wrong, statistician.next_code(), statistician.recovery_codes[0]]
    statuses = [browser.post("/page/sign-in/code", code=code).status_code for code in codes]
    assert statuses == [422] * 5 + [429, 200]


def test_a_code_is_taken_for_half_a_minute_either_way(monkeypatch):
    app = pyotp.TOTP("A" * 32)
    monkeypatch.setattr(second_factor, "time", SimpleNamespace(time=lambda: 3000))
    steps = [second_factor.step_of(app.secret, app.generate_otp(step)) for step in range(98, 103)]
    assert steps == [None, 99, 100, 101, None]


def test_changing_the_second_factor_later_needs_the_password(office, statistician, expire):
    expire(office, "account_sessions", "fresh_until", account_id=statistician.grant.person)
    assert statistician.app.secret[:8] not in (
        statistician.get("/page/account/authenticator").text.replace(" ", "")
    )
    for path in ("/page/account/authenticator", "/page/account/recovery-codes"):
        assert statistician.post(path, code="0").status_code == 422
        assert "confirm who you are" in statistician.words
    assert recovery_codes_on(statistician.post(path, password=PASSWORD).text)
    browser = Browser(office.url)
    browser.sign_in(statistician.address)
    old = statistician.recovery_codes[0]
    assert browser.post("/page/sign-in/code", code=old).status_code == 422


def test_the_operator_can_remove_a_lost_second_factor(office, mail, statistician):
    reset_by_operator(office.database, statistician.address, second_factor=True)
    statistician.get(local(mail.link_for(statistician.address, "Choose a new")))
    statistician.post("/page/reset", password=NEW)
    assert statistician.sign_in(statistician.address, NEW).url.path.endswith("/authenticator")


# Throttling


def test_guesses_sent_together_are_counted_one_by_one(trial):
    address = new_address()

    def send(_):
        with pytest.raises((Unauthenticated, Throttled)) as refusal:
            with_password(trial.database, Visitor(address, ""), address, "wrong")
        return refusal.value.status

    with ThreadPoolExecutor(7) as pool:
        assert sorted(pool.map(send, range(14))) == [401] * 10 + [429] * 4


def test_one_strangers_guesses_pause_only_that_stranger(office, doctor):
    assert guess(office, doctor.address, 27) == [401] * 10 + [429] * 17
    assert Browser(office.url).sign_in(doctor.address).is_success


def test_no_number_of_strangers_keeps_an_investigator_from_unblinding(office, mail, doctor, expire):
    code = doctor.recovery_codes[0]
    for _ in range(3):
        guess(office, doctor.address, 9)
    paused = Browser(office.url).sign_in(doctor.address)
    assert (paused.status_code, "To get in now" in paused.text) == (429, True)

    def unblinds(browser, password=PASSWORD):
        browser.get("/page/unblind")
        return "/unblinded" in browser.post("/page/unblind", **UNBLIND, password=password).url.path

    assert unblinds(doctor), "in a session that is open"
    doctor.post("/page/sign-out")
    doctor.sign_in(doctor.address)
    assert unblinds(doctor), "in a browser that they have used"
    assert Browser(office.url).sign_in(doctor.address, "wrong", code=code).status_code == 401
    (borrowed := Browser(office.url)).sign_in(doctor.address, code=code)
    assert unblinds(borrowed), "with a recovery code"
    assert Browser(office.url).sign_in(doctor.address, code=code).status_code == 429
    another = ask_for_reset(office, doctor.address)
    another.get(local(mail.link_for(doctor.address, "Choose a new")))
    another.post("/page/reset", password=NEW)
    another.sign_in(doctor.address, NEW)
    assert unblinds(another, NEW), "after a reset"
    expire(office, "attempts", "ends_at")
    assert Browser(office.url).sign_in(doctor.address, NEW).is_success


@pytest.fixture
def short_streaks(monkeypatch):
    monkeypatch.setattr(throttle, "MOST_IN_A_ROW", 2)


def test_a_streak_of_wrong_passwords_stops_new_browsers_until_the_holder_returns(
    trial, short_streaks, monkeypatch
):
    monkeypatch.setattr(throttle, "PERIOD", -throttle.PERIOD)  # as if they wait between guesses
    nurse = Person(trial, "coordinator")
    for wrong, status in ((1, 200), (1, 200), (2, 401)):
        guess(trial, nurse.address, wrong)
        assert Browser(trial.url).sign_in(nurse.address).status_code == status
    assert nurse.sign_in(nurse.address).is_success
    assert Browser(trial.url).sign_in(nurse.address).is_success


def test_a_streak_stops_a_known_browser_too_until_a_reset(trial, short_streaks):
    nurse = Person(trial, "coordinator")
    tried = [nurse.sign_in(nurse.address, each).status_code for each in (NEW, NEW, PASSWORD)]
    assert tried == [401] * 3
    nurse.get(local(reset_by_operator(trial.database, nurse.address, second_factor=False)))
    nurse.post("/page/reset", password=NEW)
    assert nurse.sign_in(nurse.address, NEW).is_success


def test_no_streak_stops_an_investigators_password(office, doctor, short_streaks):
    guess(office, doctor.address, 3)
    assert Browser(office.url).sign_in(doctor.address).is_success


def test_a_streak_of_wrong_codes_outlasts_a_reset_and_ends_with_a_recovery_code(
    office, mail, statistician, short_streaks
):
    def enter(password, code):
        (browser := Browser(office.url)).sign_in(statistician.address, password)
        return browser.post("/page/sign-in/code", code=code).status_code

    assert [enter(PASSWORD, "0") for _ in range(2)] == [422, 422]
    browser = ask_for_reset(office, statistician.address)
    browser.get(local(mail.link_for(statistician.address, "Choose a new")))
    browser.post("/page/reset", password=NEW)
    assert enter(NEW, statistician.next_code()) == 422
    assert enter(NEW, statistician.recovery_codes[0]) == 200
    with office.database.write() as connection:  # as when the app shows another code
        connection.execute(
            accounts.update().filter_by(address=statistician.address), {"last_step": 0}
        )
    assert enter(NEW, statistician.next_code()) == 200


def test_a_recovery_code_buys_only_a_few_guesses_however_it_is_spelled(office, doctor):
    browser, code = Browser(office.url), doctor.recovery_codes[0]
    sent = [browser.sign_in(doctor.address, NEW, code=code + "-" * n) for n in range(11)]
    assert [each.status_code for each in sent] == [401] * 10 + [429]


def test_nothing_shows_whether_an_address_has_an_account(office, doctor, monkeypatch):
    hashed = []
    monkeypatch.setattr(passwords, "_normal", lambda text: hashed.append(text) or text)

    def seen(address):
        hashed.clear()
        (browser := Browser(office.url)).sign_in(address, "a wrong guess")
        pages = [browser.words, ask_for_reset(office, address).words]
        return pages, guess(office, address, 11), len(hashed)

    assert seen(doctor.address) == seen(new_address())


# Sessions and resets


@pytest.mark.parametrize("limit", ["idle_at", "expires_at"])
def test_a_session_ends_when_idle_and_when_old(office, doctor, expire, limit):
    expire(office, "account_sessions", limit, account_id=doctor.grant.person)
    assert not doctor.is_signed_in


def test_signing_out_ends_the_session_on_the_server(doctor):
    cookies = dict(doctor.client.cookies)
    doctor.post("/page/sign-out")
    doctor.client.cookies.update(cookies)
    assert not doctor.is_signed_in


def test_a_reset_works_once_ends_every_session_and_keeps_the_second_factor(
    office, mail, statistician
):
    address = statistician.address
    browser, other = ask_for_reset(office, address), Browser(office.url)
    for each in (browser, other):
        each.get(local(mail.link_for(address, "Choose a new")))
    assert statistician.is_signed_in, "asking changes nothing"
    browser.post("/page/reset", password=NEW)
    assert other.post("/page/reset", password=PASSWORD).status_code == 404
    assert not statistician.is_signed_in
    assert browser.sign_in(address).status_code == 401
    assert browser.sign_in(address, NEW).url.path == "/page/sign-in/code"
    assert mail.wait_for(address, "Your password was changed")


def test_a_reset_link_expires_and_no_other_secret_serves_as_one(office, mail, doctor, expire):
    browser = ask_for_reset(office, doctor.address)
    link = mail.link_for(doctor.address, "Choose a new")
    expire(office, "account_tokens", "expires_at", account_id=doctor.grant.person, purpose="reset")
    invited(office, doctor.address, "coordinator")
    wait_until(lambda: len(mail.to(doctor.address, "invitation")) == 2)
    for each in (link, mail.link_for(doctor.address, "invitation")):
        browser.get("/page/forgot")
        assert browser.post("/page/reset", link=secret_of(each), password=NEW).status_code == 404


def test_a_forged_host_is_not_put_in_a_link_and_a_mailbox_is_not_flooded(office, mail, doctor):
    for _ in range(5):
        ask_for_reset(office, doctor.address, **{"Host": "x.test", "X-Forwarded-Host": "x.test"})
    wait_until(lambda: all_sent(office))
    assert len(mail.to(doctor.address, "Choose a new")) == 3
    assert mail.link_for(doctor.address, "Choose a new").startswith(f"{office.url}/page/reset?")


def test_changing_a_password_needs_the_old_one_and_ends_other_sessions(office, doctor):
    (elsewhere := Browser(office.url)).sign_in(doctor.address)
    doctor.get("/page/account")
    for old, status in ((NEW, 422), (PASSWORD, 200)):
        sent = doctor.post("/page/account/password", password=old, new_password=NEW)
        assert sent.status_code == status
    assert (doctor.is_signed_in, elsewhere.is_signed_in) == (True, False)


def test_every_form_of_the_account_refuses_a_forgery(office, doctor):
    posts = [r.path for r in create_app().routes if "POST" in getattr(r, "methods", ())]
    own = ("/page/account", "/page/sign-", "/page/invitation", "/page/reset", "/page/forgot")
    form = doctor.form({"address": doctor.address, "password": PASSWORD})
    paths = [path for path in posts if path.startswith(own)]
    assert len(paths) > 10
    for path in paths:
        for data, headers in ((form | {"token": "0"}, {}), (form, {"Origin": "https://x.test"})):
            assert (
                "not come from this site"
                in doctor.client.post(path, data=data, headers=headers).text
            )


# Confirming


def test_unblinding_asks_who_you_are_and_the_trail_says_that_it_did(office, doctor):
    doctor.get("/page/unblind")
    for given in ({}, {"password": NEW}):
        assert doctor.post("/page/unblind", **UNBLIND, **given).status_code == 422
        assert 'value="Overdose"' in doctor.page.text
    assert office.trail(kind="unblinding") == []
    doctor.post("/page/unblind", **UNBLIND, password=PASSWORD)
    [arm] = [each["arm"] for each in office.log()]
    assert arm in doctor.words
    assert arm not in doctor.get(str(doctor.page.url)).text, "Back shows it to nobody else"
    assert [each["actor"]["confirmed"] for each in office.trail(kind="unblinding")] == [True]


def test_a_session_cannot_be_used_to_guess_the_password(doctor):
    doctor.get("/page/unblind")
    sent = [doctor.post("/page/unblind", **UNBLIND, password=NEW).status_code for _ in range(11)]
    assert sent == [422] * 10 + [429]
    doctor.post("/page/account/role", role=doctor.grant.id)  # which gives it a new token
    assert doctor.post("/page/unblind", **UNBLIND, password=NEW).status_code == 429


# Secrets


def test_no_password_secret_or_address_is_in_a_log_or_stored_as_typed(office, mail, caplog):
    with caplog.at_level(logging.INFO, "rits"):
        supply = Person(office, "supply", mail=mail)
        guess(office, supply.address, 1)
        manager = Person(office, "manager", mail=mail)
        manager.post("/page/staff/invite", address=supply.address, password=PASSWORD)
    link = secret_of(mail.link_for(supply.address, "invitation"))
    hashed = [PASSWORD, link, *supply.client.cookies.values(), *supply.recovery_codes]
    hashed += [code.replace("-", "") for code in supply.recovery_codes]
    logs = office.get("auditor", "/export").text + str([vars(each) for each in caplog.records])
    assert supply.grant.person in logs
    assert [each for each in (*hashed, "@example", supply.app.secret) if each in logs] == []
    wait_until(lambda: all_sent(office))
    with office.database.read() as connection:
        stored = str([connection.execute(select(t)).all() for t in metadata.tables.values()])
    assert [each for each in hashed if each in stored] == []


@pytest.mark.parametrize(("is_demo", "mode"), [(True, "live"), (False, "test")])
def test_only_the_demos_own_server_and_trial_are_entered_in_one_click(tmp_path, is_demo, mode):
    with open_database(f"sqlite:///{tmp_path}/db", demo=is_demo) as database:
        trial = Trial(database, None, mode=mode, seed=None)
        demo.add_person(database, trial.operator, Role.STATISTICIAN, None)
        [role] = list_roles(database)
        with pytest.raises(NotFound):
            demo.sign_in(database, role.grant.id)
    with pytest.raises(ValueError, match="reserved"):  # so nobody can invite them to another trial
        parse_address(role.address)
