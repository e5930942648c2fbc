"""Site staff at work, in a real browser as narrow as a phone."""

from playwright.sync_api import expect

from tests.support.backends import on_sqlite
from tests.support.browser import off_screen, sign_in
from tests.support.trials import ok

# The pages meet both databases over plain HTTP; a browser adds nothing to that.
pytestmark = on_sqlite


def tap(page, name, role="button"):
    """Leave a page, once all of it is seen to be within the screen."""
    assert off_screen(page) == []
    with page.expect_navigation():
        page.get_by_role(role, name=name).tap()


def fill_in(page, participant_id, age):
    tap(page, "Randomize a participant", "link")
    page.get_by_label("Participant id").fill(participant_id)
    page.get_by_role("textbox", name="age").fill(age)
    page.get_by_label("region").select_option("JP")
    tap(page, "Check")


def record_of(trial, participant_id):
    return ok(trial.get("auditor", f"/participants/{participant_id}"))


def test_a_coordinator_checks_corrects_confirms_and_prints(stocked, phone):
    sign_in(phone, stocked.url, stocked.key("coordinator"), "Nurse")
    fill_in(phone, "101-002", "25")
    tap(phone, "Change something", "link")
    phone.get_by_role("textbox", name="age").fill("52")
    tap(phone, "Check")
    expect(phone.locator("dd")).to_have_text(["101-002", "101", "52", "JP"])
    assert len(stocked.log()) == 1

    tap(phone, "Confirm and randomize")
    record = record_of(stocked, "101-002")
    assert record["covariates"] == {"age": 52, "region": "JP"}
    assert off_screen(phone) == []
    phone.emulate_media(media="print")
    expect(phone.get_by_text(record["kit"], exact=True)).to_be_in_viewport()
    expect(phone.get_by_text("Printed by Nurse")).to_be_visible()
    expect(phone.get_by_role("navigation")).to_be_hidden()


def test_back_after_randomizing_shows_each_step_and_randomizes_nobody_twice(stocked, phone):
    sign_in(phone, stocked.url, stocked.key("coordinator"))
    fill_in(phone, "101-002", "25")
    tap(phone, "Confirm and randomize")
    tap(phone, "Go to 101-002", "link")
    phone.go_back()
    expect(phone.get_by_role("status")).to_contain_text("This was done already")
    phone.go_back()
    tap(phone, "Confirm and randomize")
    expect(phone.get_by_role("status")).to_contain_text("This was done already")
    assert len(stocked.log()) == 2


def test_a_wrong_value_is_pointed_out_and_nothing_typed_is_lost(stocked, phone):
    sign_in(phone, stocked.url, stocked.key("coordinator"))
    fill_in(phone, "101-002", "520")
    expect(phone.get_by_role("alert")).to_contain_text("Age: expected a value within")
    expect(phone.locator("[aria-invalid]")).to_have_value("520")
    expect(phone.get_by_label("Participant id")).to_have_value("101-002")
    expect(phone.get_by_label("region")).to_have_value("JP")


def test_supply_ships_and_the_site_reports_a_broken_kit_and_receives_the_rest(site_trial, phone):
    sign_in(phone, site_trial.url, site_trial.key("supply"))
    tap(phone, "Ship to site 101")
    packed = phone.locator(".kits li").all_inner_texts()
    tap(phone, "Sign out")

    sign_in(phone, site_trial.url, site_trial.key("coordinator"))
    tap(phone, "A shipment is on the way", "link")
    expect(phone.locator(".kits li")).to_have_text(packed)
    phone.get_by_label("Kit number").fill(packed[0])
    phone.get_by_label("What happened").select_option("damaged")
    phone.get_by_label("Reason").fill("Crushed")
    tap(phone, "Report")
    tap(phone, "Receive shipment")
    expect(phone.get_by_role("status")).to_contain_text("is received")
    shelf = ok(site_trial.get("supply", "/kits", status="at_site"))["items"]
    assert [each["kit"] for each in shelf] == packed[1:]
    assert len(packed) == 12


def test_an_investigator_unblinds_in_three_taps(stocked, phone):
    sign_in(phone, stocked.url, stocked.key("investigator"))
    phone.get_by_label("Participant id").tap()
    phone.keyboard.type("101-001")
    phone.get_by_label("Reason").tap()
    phone.keyboard.type("Suspected overdose")
    tap(phone, "Unblind this participant")
    arm = record_of(stocked, "101-001")["arm"]
    expect(phone.locator(".answer").get_by_text(arm, exact=True)).to_be_in_viewport()
    assert [event["reason"] for event in stocked.trail(kind="unblinding")] == ["Suspected overdose"]
