"""The account's screens in Chromium, by keyboard alone, with axe on each."""

import json
import time

import httpx
import pyotp
import pytest
from playwright.sync_api import expect

from tests.support.accessibility import assert_accessible, by_keyboard
from tests.support.browser import PHONE, new_page, off_screen
from tests.support.people import PASSWORD, Person, invited, new_address, recovery_codes_on
from tests.support.trials import ok

NEW = "lantern pebble quartz meadow"


def shows(page, heading):
    expect(page.get_by_role("heading", level=1)).to_have_text(heading)
    assert_accessible(page)
    assert off_screen(page) == []


def test_invite_accept_second_factor_sign_in_reset_and_remove(engine, office, mail):
    ok(office.randomize("A", site="S1"))
    address, boss = new_address(), Person(office, "manager", mail=mail)
    with new_page(engine, viewport=PHONE) as manager, new_page(engine, viewport=PHONE) as page:
        manager.goto(office.url)
        by_keyboard(manager, "Sign in", {"E-mail": boss.address, "Password": PASSWORD})
        manager.get_by_role("link", name="Staff").click()
        who = {"Full name": "Dr Dee", "E-mail": address, "Role": "inv", "Site": "S1"}
        by_keyboard(manager, "Invite", who)
        shows(manager, "Site staff")

        page.goto(mail.link_for(address))
        shows(page, "Accept your invitation")
        by_keyboard(page, "Accept", {"Choose a password": PASSWORD})
        by_keyboard(page, "I have kept them")
        page.get_by_role("link", name="Account").click()
        shows(page, "Your account")
        page.get_by_role("link", name="Set up an authenticator app").click()
        shows(page, "Set up an authenticator app")
        app = pyotp.TOTP(page.locator("#secret").inner_text().replace(" ", ""))
        by_keyboard(page, "Use this app", {"six digits": app.now()})
        shows(page, "Your recovery codes")
        [spare, *_] = recovery_codes_on(page.content())
        by_keyboard(page, "I have kept them")

        by_keyboard(page, "Sign out (Dr Dee)")
        by_keyboard(page, "Sign in", {"E-mail": address, "Password": NEW})
        shows(page, "Sign in to rits")
        by_keyboard(page, "Sign in", {"Password": PASSWORD})
        shows(page, "Enter your code")
        by_keyboard(page, "Continue", {"Code": app.at(int(time.time()) + 30)})
        asked = {"Participant": "A", "Reason": "Overdose", "Your password": PASSWORD}
        by_keyboard(page, "Unblind this participant", asked)
        expect(page.locator(".answer")).to_contain_text(office.log()[0]["arm"])

        page.goto(f"{office.url}/page/forgot")
        shows(page, "Forgotten password")
        by_keyboard(page, "Send me a link", {"E-mail": address})
        page.goto(mail.link_for(address, "Choose a new"))
        shows(page, "Choose a new password")
        by_keyboard(page, "Change the password", {"New password": NEW})
        by_keyboard(page, "Sign in", {"E-mail": address, "Password": NEW})
        by_keyboard(page, "Continue", {"Code": spare})
        shows(page, "Emergency unblinding")

        by_keyboard(manager, "Remove", {"Person": "Dr", "Reason": "Left the site"})
        page.reload()
        expect(page.get_by_role("alert")).to_contain_text("Your session has ended")

        manager.get_by_role("link", name="Account").click()
        by_keyboard(manager, "Change the password", {"Current": PASSWORD, "New password": NEW})
        expect(manager.get_by_role("status")).to_contain_text("Your password is changed")
    assert office.verify().ok


def test_amend(engine, office, mail, tmp_path):
    person, file = Person(office, "statistician", mail=mail), tmp_path / "design.json"
    file.write_text(json.dumps(office.document | {"planned_size": 777}))
    with new_page(engine, viewport=PHONE) as page:
        cookie = {"name": "rits_session", "value": person.client.cookies["rits_session"]}
        page.context.add_cookies([cookie | {"url": office.url}])
        page.goto(f"{office.url}/page/amend")
        shows(page, "Amend the design")
        page.get_by_label("File").set_input_files(file)
        by_keyboard(page, "Review", {"Reason": "Protocol 2"})
        shows(page, "Confirm the amendment")
        by_keyboard(page, "Put it in force", {"Your password": PASSWORD})
        expect(page.get_by_role("status")).to_contain_text("is in force")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # the provider's own
def test_single_sign_on(engine, office, mail, provider):
    invited(office, address := new_address(), "coordinator")
    httpx.put(f"{provider}/users/nurse", json={"email": address, "email_verified": True})
    with new_page(engine) as page:
        # The provider's page asks for a style sheet from the internet.
        page.route("https://**", lambda route: route.abort())
        page.goto(mail.link_for(address))
        page.get_by_role("link", name="Use your organization's account").click()
        page.get_by_placeholder("sub").fill("nurse")
        page.get_by_role("button", name="Authorize").click()
        expect(page.get_by_role("button", name="Sign out (Ada Example)")).to_be_visible()
