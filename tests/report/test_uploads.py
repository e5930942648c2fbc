"""A file is uploaded on a screen, its dry run is shown, and only a confirmation loads it."""

import re
from html import unescape

import pytest
from playwright.sync_api import expect

from tests.support.backends import on_sqlite
from tests.support.browser import off_screen, sign_in
from tests.support.kits import kits_of
from tests.support.pages import signed_in, words
from tests.support.trials import ok

RESULTS = "Subject,CHG,<b>Note</b>\nP1,-12.5,x\nP2,,y"
CHECK = {"map": "id=Subject\r\n\r\nefficacy=CHG", "back": "/page/import"}


@pytest.fixture
def manager(trial):
    trial.enrol(2, results=False)
    with signed_in(trial.url, trial.key("edc")) as session:
        yield session


def confirm(session, page):
    action = unescape(re.search(r'action="(/page/import\?[^"]*)"', page.text)[1])
    return session.post(action, {"once": page.url.params["kept"]})


def test_results_are_loaded_only_when_confirmed_and_only_once(trial, manager):
    tried = manager.post("/page/import/check", CHECK | {"file": RESULTS})
    assert "Ignored <b>Note</b>" in words(tried.text)
    assert trial.log()[0]["efficacy"] is None
    for _ in range(2):
        assert "New results and events 1 " in words(confirm(manager, tried).text)
    assert (trial.log()[0]["efficacy"], len(trial.trail(kind="result"))) == (-12.5, 1)


def test_another_session_cannot_confirm_it(trial, manager):
    tried = manager.post("/page/import/check", CHECK | {"file": RESULTS})
    with signed_in(trial.url, trial.key("edc")) as other:
        assert "no longer kept" in confirm(other, tried).text
    assert trial.log()[0]["efficacy"] is None


def test_a_refusal_gives_the_line_and_keeps_the_options(manager):
    page = manager.post("/page/import/check", CHECK | {"file": RESULTS + "\nP9,1,z"})
    assert page.status_code == 422
    assert re.search("(?i)line 4.*no such participant.*efficacy=CHG", words(page.text))


@pytest.mark.parametrize(
    ("file", "example"),
    [
        ("Subject,CHG,DTYPE\nP1,-1,LOCF", "DTYPE="),
        ("Subject,CHG,AVISIT\nP1,-1,Week 4\nP1,-2,Week 8", "AVISIT=Week 8"),
    ],
)
def test_advice_names_the_screens_own_box(manager, file, example):
    text = words(manager.post("/page/import/check", CHECK | {"file": file}).text)
    assert f"“Rows to keep”, as in {example}" in text
    assert "--where" not in text


def test_a_form_with_no_file_or_in_pieces_is_refused(manager):
    assert "choose one" in manager.post("/page/import/check", CHECK).text
    headers = {"content-type": "multipart/form-data; boundary=x"}
    assert manager.client.post("/page/import/check", content="-", headers=headers).is_client_error


@on_sqlite
def test_a_supply_manager_loads_a_packing_list_in_a_browser(site_trial, phone, tmp_path):
    (file := tmp_path / "list.csv").write_text(
        "Kit No.,Treatment,Charge,Expiry,Pallet\n00731,placebo,B55,06/2098,7"
    )
    sign_in(phone, site_trial.url, site_trial.key("supply"))
    phone.get_by_role("navigation").get_by_role("link", name="Packing lists").tap()
    phone.locator("input[type=file]").set_input_files(file)
    phone.get_by_role("textbox", name="Columns").fill("lot=Charge")
    assert off_screen(phone) == []
    phone.get_by_role("button", name="Check the file").tap()
    expect(phone.get_by_text("Pallet")).to_be_visible()
    assert (off_screen(phone), "00731" in kits_of(site_trial)) == ([], False)

    phone.get_by_role("button", name="Confirm and load").tap()
    expect(phone.get_by_role("heading", name="Loaded list.csv")).to_be_visible()
    kit = kits_of(site_trial)["00731"]
    assert (kit["lot"], kit["expires"]) == ("B55", "2098-06-30")


def test_a_value_entered_since_the_dry_run_is_not_overwritten_unseen(trial, manager):
    tried = manager.post("/page/import/check", CHECK | {"file": RESULTS, "reason": "Lab reissue"})
    ok(trial.request("edc", "POST", "/outcome", json={"participant_id": "P1", "efficacy": -3}))
    again = confirm(manager, tried)
    assert ("since the dry run" in again.text, trial.log()[0]["efficacy"]) == (True, -3)
    confirm(manager, again)
    assert trial.log()[0]["efficacy"] == -12.5
