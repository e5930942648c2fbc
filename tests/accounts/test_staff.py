"""The manager's page of site staff, and its limits."""

import re
import secrets

import pytest

from tests.support.pages import signed_in
from tests.support.people import PASSWORD, Browser, Person, invited, local, new_address

NURSE = {"name": "Nora Nurse", "role": "coordinator", "site": "S1"}


@pytest.fixture(scope="module")
def trial(make_trial):
    return make_trial()


@pytest.fixture(scope="module")
def manager(trial):
    return Person(trial, "manager", name="Mo Manager")


def invite(manager, **changes):
    manager.get("/page/staff")
    someone = {"address": new_address(), "name": f"Nora {secrets.token_hex(4)}"}
    return manager.post("/page/staff/invite", **NURSE | someone | changes)


def test_with_no_mail_server_the_manager_is_shown_the_link_once(trial, manager):
    invite(manager)
    nurse = Browser(trial.url)
    nurse.get(local(re.search(r"/page/invitation\S+", manager.words)[0]))
    assert nurse.post("/page/invitation", password=PASSWORD).is_success
    assert "/page/invitation" not in manager.get("/page/staff").text
    assert trial.trail(kind="role_granted")[-1]["actor"]["person"] == manager.grant.person


def test_a_manager_gets_no_link_to_anothers_invitation_without_the_trail_saying_so(trial, manager):
    invited(trial, address := new_address(), "investigator", "S1", "Dee Doctor")
    invite(manager, address=address, role="investigator", name="Dee Doctor")
    (browser := Browser(trial.url)).get(re.search(r"/page/invitation\S+", manager.words)[0])
    browser.post("/page/invitation", password=PASSWORD)
    granted, accepted = (trial.trail(kind=kind)[-1] for kind in ("role_granted", "role_accepted"))
    assert granted["data"]["id"] == accepted["actor"]["key"]
    assert granted["actor"]["person"] == manager.grant.person


@pytest.mark.parametrize("role", ["pharmacist", "statistician", "manager", "edc"])
def test_a_manager_grants_and_removes_only_blinded_site_roles(trial, manager, role):
    assert invite(manager, role=role).status_code == 403
    site = "S1" if role in ("pharmacist", "edc") else None
    grant = invited(trial, address := new_address(), role, site).grant
    assert manager.post("/page/staff/remove", grant=grant.id, reason="Why").status_code == 403
    assert address not in manager.get("/page/staff").text


def test_a_manager_grants_nothing_to_themselves(manager):
    for own in (manager.address.upper(), manager.address.replace("@", "+doctor@")):
        assert invite(manager, address=own, role="investigator").status_code == 403
        assert "to yourself" in manager.words


def test_a_manager_invites_nobody_under_anothers_name(trial, manager):
    doctor = invited(trial, new_address(), "investigator", "S2", "Dr Ivo").grant
    assert invite(manager, name="dr  ivo").status_code == 409
    manager.post("/page/staff/remove", grant=doctor.id, reason="A new address")
    assert invite(manager, name="Dr Ivo").is_success


def test_the_trail_page_says_in_which_role_a_person_acted_and_whom_they_removed(trial, manager):
    grant = invited(trial, new_address(), "investigator", "S2", "Dr Gone").grant
    manager.get("/page/staff")
    manager.post("/page/staff/remove", grant=grant.id, reason="Left")
    (auditor := Person(trial, "auditor")).get("/page/trail", kind="role_removed")
    removed = f"id: {grant.id}, person: {grant.person}, name: Dr Gone, role: investigator, site: S2"
    assert f"as manager Role removed {removed} Left" in auditor.words


def test_a_managers_key_changes_no_staff(trial):
    with signed_in(trial.url, trial.key("manager")) as session:
        fields = NURSE | {"address": new_address()}
        assert session.post("/page/staff/invite", fields).status_code == 403


def test_a_name_stays_text_and_is_never_an_address(manager):
    assert invite(manager, name="nora@example.org").status_code == 422
    assert "<b>Nora" not in invite(manager, name="<b>Nora</b>").text
    assert "<b>Nora</b>" in manager.words


def test_the_page_does_not_show_whether_an_address_has_an_account(office, make_office, mail):
    manager = Person(office, "manager", mail=mail)
    known, unknown = Person(make_office(), "coordinator", mail=mail).address, new_address()
    for address, name in ((known, "Nora"), (unknown, "Nell")):
        assert f"on its way to {name}" in invite(manager, address=address, name=name).text
        assert f"{name} {address} S1 coordinator not yet accepted" in manager.words
        assert "link=" not in manager.page.text
