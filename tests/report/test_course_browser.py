"""A participant's whole course, and each mishap, in a real browser as narrow as a phone.

Every form is sent by keyboard, and Back is pressed after each.
"""

import re

import pytest
from playwright.sync_api import expect

from tests.support.accessibility import by_keyboard
from tests.support.backends import on_sqlite
from tests.support.browser import PATIENCE, launch, off_screen, sign_in
from tests.support.clinic import clinic, enrol, kits_given, restock
from tests.support.clock import calendar
from tests.support.kits import kits_of
from tests.support.trials import ok

# The pages meet both databases over plain HTTP; a browser adds nothing to that.
pytestmark = on_sqlite
ANN, BEN, CAL = "101-001", "101-002", "101-003"


class Nurse:
    def __init__(self, page, trial, days):
        self.page, self.trial, self._days, self._has_sent = page, trial, days, False

    def starts(self, day, role="coordinator"):
        self._days.day, self._has_sent = day, False
        self.page.context.clear_cookies()
        sign_in(self.page, self.trial.url, self.trial.key(role))

    def opens(self, participant_id, *links):
        self.taps("Participants", participant_id, *links)

    def taps(self, *links):
        for name in links:
            self._leave()
            with self.page.expect_navigation():
                self.page.get_by_role("link", name=name).first.tap()

    def sends(self, button, **fields):
        assert off_screen(self.page) == []
        labels = {re.compile(rf"^\s*{name.replace('_', ' ')}"): v for name, v in fields.items()}
        by_keyboard(self.page, button, labels)
        self._has_sent = True

    def sees(self, *texts):
        for text in texts:
            expect(self.page.locator("main")).to_contain_text(text)

    def is_told_to_hand_over(self, participant_id):
        kit = kits_given(self.trial, participant_id)[-1]
        expect(self.page.locator(".answer")).to_have_text(f"Hand over kit {kit}")
        return kit

    def _leave(self):
        """After a form, by way of Back. Playwright raises on an error such as ERR_CACHE_MISS."""
        assert off_screen(self.page) == []
        if self._has_sent:
            self.page.go_back()
            expect(self.page.get_by_role("navigation")).to_be_visible()
            self.page.go_forward()
            expect(self.page.locator("main")).not_to_contain_text("Hand over kit")
        self._has_sent = False


@pytest.fixture
def nurse(make_trial, phone):
    with calendar() as days:
        nurse = Nurse(phone, clinic(make_trial), days)
        yield nurse
        assert nurse.trial.verify().ok


def test_one_participant_from_the_first_kit_to_the_last_result(nurse):
    nurse.starts(day=0)
    nurse.taps("Randomize a participant")
    nurse.sends("Check", Participant=ANN, age="52", region="JP")
    nurse.sends("Confirm and randomize")
    first = nurse.is_told_to_hand_over(ANN)

    nurse.starts(day=27)
    expect(nurse.page.get_by_role("region", name="Due now")).to_contain_text("kit and results")
    nurse.taps(ANN)
    nurse.sends("Dispense the week 4 kit")
    nurse.is_told_to_hand_over(ANN)
    nurse.taps(f"Back to {ANN}", "Record a returned kit")
    nurse.sends("Record the return", Kit=first)
    nurse.sees(f"Kit {first}, given 2 Jan 2040, returned")
    nurse.taps("Enter week 4 results")
    nurse.sends("Save the results", SALT="-21", Lymphocyte="-40")
    nurse.taps("Correct week 4 results")
    nurse.sends("Save the results", SALT="-12")
    nurse.sees("another value is already recorded")
    nurse.sends("Save the results", Reason="Digits transposed")
    nurse.sees("SALT change: −12 %", "Lymphocyte change: −40 cells/µL")
    nurse.taps("Give an unscheduled kit")
    nurse.sends("Dispense an unscheduled kit", Name="journey", Reason="Away for two months")
    nurse.sees("on the same day, for week 4")
    assert len(kits_given(nurse.trial, ANN)) == 2
    nurse.sends("Dispense all the same")
    nurse.is_told_to_hand_over(ANN)
    nurse.taps("Today")
    nurse.sees("No visit is overdue")

    nurse.starts(day=95)
    expect(nurse.page.get_by_role("region", name="Overdue")).to_contain_text("Week 12")
    nurse.taps(ANN)
    nurse.sends("Dispense the week 12 kit")
    nurse.sees("The window for week 12")
    nurse.sends("Dispense all the same")
    nurse.is_told_to_hand_over(ANN)
    nurse.taps(f"Back to {ANN}", "Enter week 12 results")
    nurse.sends("Save the results", SALT="-30", Lymphocyte_change_was=" ", Reason="Clotted")
    nurse.taps("Report an adverse event")
    nurse.sends("Report", Event="rash", When="2040-04")
    nurse.taps("End of treatment")
    nurse.sends("Record this", Treatment_has_ended=" ", Reason="Rash")
    nurse.sees("Their treatment has ended", "Rash, from 2040-04", "Lymphocyte change: missing")
    expect(nurse.page.get_by_role("link", name=re.compile("Replace|unscheduled"))).to_have_count(0)

    nurse.starts(day=168, role="investigator")
    nurse.taps("Today", ANN, "Enter week 24 results")
    nurse.sends("Save the results", SALT="-35.5")
    record = ok(nurse.trial.get("auditor", f"/participants/{ANN}"))
    assert [each.get("value") for each in record["visits"]] == [-12, -30, -35.5, -40, None]


def test_each_mishap_is_put_right(nurse):
    trial = nurse.trial
    recorded, *_ = enrol(trial, ANN, BEN, "102-003")
    arm_of = {number: kit["arm"] for number, kit in kits_of(trial).items()}
    shelf = list(kits_of(trial, status="at_site"))
    wrong = next(kit for kit in shelf if arm_of[kit] != arm_of[recorded])
    mislaid = next(kit for kit in shelf if kit != wrong)

    nurse.starts(day=1)
    nurse.opens("102-003", "The id is wrong")
    nurse.sends("Change the id", The_right_id=CAL, Reason="Mistyped")
    nurse.sees(f"Participant {CAL}", "102-003")
    nurse.opens(ANN, "A different kit")
    nurse.sends("Record this kit", Visit="rand", Kit_that=wrong, Reason="Took the next box")
    nurse.sees(f"Kit {wrong}, given", f"Kit {recorded} is set aside")
    nurse.taps("Replace a lost")
    nurse.sends("Dispense a replacement", Kit_to=wrong, Reason="Wrong box")
    nurse.is_told_to_hand_over(ANN)
    nurse.taps("Kits")
    nurse.sends("Report", Kit_number=mislaid, What_happened="Lost", Reason="Not on the shelf")
    nurse.sends("Report", Kit_number=mislaid, What_happened="Found", Reason="Behind the fridge")
    assert kits_of(trial)[mislaid]["status"] == "at_site"

    nurse.starts(day=2, role="investigator")
    nurse.sends("Unblind this participant", Or_a_kit=wrong, Reason="x")
    nurse.sees("say in a few words what the emergency is")
    nurse.page.get_by_label("Reason").clear()
    nurse.sends("Unblind this participant", Reason="Overdose")
    taken = f"{ANN} was given {arm_of[wrong]}, then {arm_of[recorded]}"
    expect(nurse.page.locator(".answer")).to_have_text(taken)
    nurse.opens(ANN)
    nurse.sees("They were unblinded on 4 Jan 2040")

    nurse.starts(day=28)
    _a_hold_and_a_switch(nurse)
    _a_recalled_lot(nurse)
    _three_who_leave(nurse)


def _a_hold_and_a_switch(nurse):
    trial, page = nurse.trial, nurse.page
    nurse.opens(BEN)
    nurse.sends("Dispense the week 4 kit")
    kit = nurse.is_told_to_hand_over(BEN)
    ok(trial.decide("hold_dosing"))
    page.reload()
    nurse.sees(f"Do not give kit {kit}")
    nurse.opens(ANN)
    expect(page.get_by_text("DOSING IS ON HOLD")).to_be_in_viewport()
    expect(page.locator("main button")).to_have_count(0)

    ok(trial.decide("close_arm", arm="high dose", on_treatment="switch", to="low dose"))
    ok(trial.decide("resume_dosing"))
    nurse.taps("Today")
    expect(page.get_by_role("region", name="Recalled").get_by_role("link")).to_have_count(3)
    nurse.taps(BEN)
    nurse.sends(f"Exchange kit {kit}")
    nurse.is_told_to_hand_over(BEN)


def _a_recalled_lot(nurse):
    ok(nurse.trial.post("supply", "/kits/quarantine", lot="L-1", reason="Too warm"))
    listed = set(kits_of(nurse.trial, status="at_site"))
    nurse.taps("Today", "off the shelf")
    assert set(nurse.page.locator(".kits li").all_inner_texts()) == listed
    nurse.sends("They are gone", What_you_did="Sent")
    assert set(kits_of(nurse.trial, status="at_depot")) == listed
    restock(nurse.trial, 4, lot="L-2")
    nurse.opens(BEN)
    nurse.sends(f"Exchange kit {kits_given(nurse.trial, BEN)[-1]}")
    nurse.is_told_to_hand_over(BEN)
    nurse.taps("Accountability")
    nurse.sees("101")


def _three_who_leave(nurse):
    nurse.opens(CAL, "Report an adverse event")
    nurse.sends("Report", Event="death")
    nurse.sends("Dispense the week 4 kit")
    nurse.sees("The adverse event death is reported")
    nurse.taps("Do not dispense")
    assert len(kits_given(nurse.trial, CAL)) == 1
    for whom, status in ((CAL, "Died"), (BEN, "Withdrew"), (ANN, "Randomized in error")):
        nurse.opens(whom, "End of treatment")
        nurse.page.get_by_role("radio", name=status).tap()
        nurse.sends("Record this", Reason="As it happened")
        nurse.sees("Give no more treatment")
        expect(nurse.page.locator("main button")).to_have_count(0)
    assert [each["disposition"] for each in nurse.trial.log()] == [
        "randomized_in_error",
        "withdrawn",
        "died",
    ]


def test_back_asks_the_server_though_the_browser_kept_the_page(engine, make_trial):
    """Playwright turns the back-forward cache off, and cannot follow a page out of it."""
    trial = clinic(make_trial)
    enrol(trial, ANN)
    with launch(engine.browser_type, ["--disable-back-forward-cache"], whole=True) as browser:
        page = browser.new_page()
        sign_in(page, trial.url, trial.key("coordinator"))
        page.goto(f"{trial.url}/page/participant?participant_id={ANN}")
        for button in ("Dispense the week 4 kit early", "Dispense all the same"):
            by_keyboard(page, button)
        with page.expect_navigation():
            page.get_by_role("link", name="Today").click()
        ok(trial.decide("hold_dosing"))
        with page.expect_response(re.compile("/page/dispensed"), timeout=PATIENCE) as asked:
            page.evaluate("history.back()")
        assert "Do not give kit" in asked.value.text()
        if not asked.value.request.header_value("cache-control"):  # which a reload sends
            pytest.skip("this browser did not keep the page; the headless shell never does")
