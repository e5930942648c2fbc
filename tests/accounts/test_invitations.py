"""Inviting people, their accepting, and removing them."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from typer.testing import CliRunner

from rits.cli.app import app
from rits.errors import Conflict, Invalid, Unauthenticated
from rits.trial.access.grants import list_roles, remove_role
from rits.trial.persistence.transaction import open_transaction
from tests.support.people import PASSWORD, Browser, Person, invited, local, new_address, secret_of
from tests.support.trials import ok


def opened(trial, link):
    browser = Browser(trial.url)
    browser.get(local(link))
    return browser


def remove(trial, grant):
    remove_role(trial.database, trial.operator, grant.id, "Left")


def test_the_trail_names_the_person_and_tells_them_from_a_typed_name(trial):
    nurse = Person(trial, "coordinator", name="Nora Nurse")
    fields = {"participant_id": "A", "covariates.age": 50, "covariates.region": "EU"}
    assert nurse.post("/page/randomize", **fields).is_success
    typed = {"X-Rits-User": "Nora Nurse"}
    body = {"participant_id": "B", "covariates": {"age": 50, "region": "EU"}}
    ok(trial.request("irt", "POST", "/randomize", typed, json=body))
    own, claimed = (each["actor"] for each in trial.trail(kind="randomized", user="Nora Nurse"))
    assert (own["name"], own["person"], own["user"]) == ("Nora Nurse", nurse.grant.person, None)
    assert (claimed["user"], claimed.get("person")) == ("Nora Nurse", None)
    assert trial.verify().ok


def test_an_invitation_works_once_however_many_try_together(trial):
    link = invited(trial, new_address(), "coordinator").link
    browsers = [opened(trial, link) for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda each: each.post("/page/invitation", password=PASSWORD), browsers))
    assert sum(each.is_signed_in for each in browsers) == 1
    assert opened(trial, link).page.status_code == 404
    assert len(trial.trail(kind="role_accepted")) == 1


@pytest.mark.parametrize("end", ["expired", "withdrawn"])
def test_an_invitation_that_has_ended_does_not_work(trial, expire, end):
    grant, link = invited(trial, new_address(), "coordinator")
    browser = opened(trial, link)
    if end == "expired":
        expire(trial, "account_tokens", "expires_at", grant_id=grant.id)
    else:
        remove(trial, grant)
    assert browser.post("/page/invitation", password=PASSWORD).status_code == 404
    assert not browser.is_signed_in


def test_inviting_again_ends_the_earlier_link_and_keeps_the_name(trial):
    address = new_address()
    first, second = (invited(trial, address, "coordinator", name=name) for name in ("Nora", None))
    assert opened(trial, first.link).page.status_code == 404
    assert opened(trial, second.link).post("/page/invitation", password=PASSWORD).is_success
    grants = [each.grant for each in list_roles(trial.database, trial.id)]
    assert [(each.name, each.status) for each in grants] == [
        ("Nora", "removed"),
        ("Nora", "active"),
    ]
    assert trial.verify().ok


def test_the_inviters_name_for_someone_stands_and_otherwise_they_give_one(trial):
    for given, due in (("Nora Nurse", "Nora Nurse"), (None, "Dr Other")):
        browser = opened(trial, invited(trial, new_address(), "coordinator", name=given).link)
        browser.post("/page/invitation", password=PASSWORD, name="Dr Other")
        assert trial.trail(kind="role_accepted")[-1]["actor"]["name"] == due


@pytest.mark.parametrize(
    "weak", ["orbit-canvas-9", "passwordpassword", "1qaz2wsx3edc4rfv", "Zyxtrabel Quorvaine"]
)
def test_a_short_common_or_personal_password_is_refused_and_spends_no_link(office, mail, weak):
    invited(office, address := new_address(), "coordinator", name="Zyxtrabel Quorvaine")
    browser = opened(office, mail.link_for(address))
    refusal = browser.post("/page/invitation", password=weak)
    assert refusal.status_code == 422
    assert browser.post("/page/invitation", password=PASSWORD).is_success


def test_one_account_serves_several_trials_and_sites(trial, make_trial):
    nurse, other = Person(trial, "coordinator"), make_trial(name="Second study")
    for site in ("S2", "S3"):
        nurse.get(local(invited(other, nurse.address, "coordinator", site).link))
        nurse.post("/page/invitation/accept")
    elsewhere = Browser(trial.url)
    elsewhere.sign_in(nurse.address)
    roles = re.findall(r'name="role" value="(\w+)"', elsewhere.page.text)
    assert len(roles) == 3
    elsewhere.post("/page/account/role", role=roles[2])
    assert "Second study · Site S3" in elsewhere.words


def test_a_form_that_was_shown_in_one_role_cannot_be_sent_in_another(trial, make_trial):
    nurse, other = Person(trial, "coordinator"), make_trial()
    form = nurse.form({"participant_id": "A", "covariates.age": 50, "covariates.region": "EU"})
    grant, link = invited(other, nurse.address, "coordinator")
    nurse.get(local(link))
    nurse.post("/page/invitation/accept")
    nurse.post("/page/account/role", role=grant.id)
    assert nurse.client.post("/page/randomize", data=form).status_code == 403
    assert other.log() == []


def test_an_invitation_never_replaces_a_password_nor_passes_to_another_account(trial):
    nurse, thief = Person(trial, "coordinator"), Person(trial, "coordinator")
    grant, link = invited(trial, nurse.address, "investigator")
    thief.get("/page/account")
    sent = {"link": secret_of(link), "password": f"{PASSWORD} 2"}
    assert "already has an account" in thief.post("/page/invitation", **sent).text
    assert "for another address" in thief.post("/page/invitation/accept", **sent).text
    for role in (grant, nurse.grant):
        assert thief.post("/page/account/role", role=role.id).status_code == 404
    nurse.get("/page/account")
    assert nurse.post("/page/account/role", role=grant.id).status_code == 404, "not yet accepted"


def test_removal_ends_the_session_and_even_a_call_that_is_under_way(trial):
    nurse = Person(trial, "coordinator")
    caller = list_roles(trial.database, trial.id)[0].caller
    remove(trial, nurse.grant)
    assert not nurse.is_signed_in
    with pytest.raises(Unauthenticated), open_transaction(trial.database, caller):
        pass
    assert trial.verify().ok


@pytest.mark.parametrize("first", ["coordinator", "statistician"])
def test_nobody_is_both_blinded_and_unblinded(trial, first):
    grant = invited(trial, address := new_address(), first).grant
    [second] = {"coordinator", "statistician"} - {first}
    with pytest.raises(Conflict, match="both blinded and unblinded"):
        invited(trial, address, second)
    remove(trial, grant)
    invited(trial, address, second)  # they had accepted nothing, so they had seen nothing


def test_having_been_unblinded_is_remembered_in_that_trial_alone(trial, make_trial):
    pharmacist = Person(trial, "pharmacist")
    remove(trial, pharmacist.grant)
    with pytest.raises(Conflict, match="has been unblinded"):
        invited(trial, pharmacist.address, "coordinator")
    invited(make_trial(), pharmacist.address, "coordinator")


def test_a_role_must_suit_its_site(make_trial):
    trial = make_trial(sites="registered")
    ok(trial.post("manager", "/sites", site="Oslo"))
    assert invited(trial, new_address(), "investigator", "OSLO").grant.site == "Oslo"
    for role, site in (("investigator", "Olso"), ("auditor", "Oslo"), ("admin", None)):
        with pytest.raises(Invalid):
            invited(trial, new_address(), role, site)


def test_the_commands_invite_list_reset_and_remove(trial):
    def rits(*arguments):
        environment = {"RITS_DATABASE_URL": trial.database.settings.database_url}
        return CliRunner().invoke(
            app, ["user", *arguments], env=environment, catch_exceptions=False
        )

    address, where = new_address(), ("--trial", trial.id)
    link = rits("invite", address.upper(), *where, "--role", "coordinator", "--site", "S1").stdout
    browser = opened(trial, link.strip())
    browser.post("/page/invitation", password=PASSWORD, name="Nora Nurse")
    [listed] = json.loads(rits("list", *where, "--json").stdout)["items"]
    assert (listed["email"], listed["name"], listed["status"]) == (address, "Nora Nurse", "active")

    link = rits("reset", address).stdout.strip()
    assert (browser.is_signed_in, browser.sign_in(address).status_code) == (False, 401)
    opened(trial, link).post("/page/reset", password=f"{PASSWORD} 2")
    assert browser.sign_in(address, f"{PASSWORD} 2").is_success

    rits("remove", address, *where)
    assert not browser.is_signed_in
    assert "removed" in rits("list", *where).stdout
