"""What a participant's pages offer, query and withhold, over plain HTTP."""

import re

import pytest

from tests.support.backends import on_sqlite
from tests.support.clinic import clinic, enrol, kits_given
from tests.support.clock import calendar
from tests.support.designs import design_document
from tests.support.pages import signed_in, words
from tests.support.trials import ok

WHY = {"reason": "As it happened"}
ANN, BEN = {"participant_id": "101-001"}, {"participant_id": "101-002"}
NEWCOMER = BEN | {"covariates.age": "52", "covariates.region": "EU"}
SWITCH = {"action": "close_arm", "arm": "high dose", "on_treatment": "switch", "to": "low dose"}
BARS = {
    "hold": lambda trial, _: trial.decide("hold_dosing"),
    "switch": lambda trial, _: trial.decide(**SWITCH),
    "discontinuation": lambda trial, _: trial.decide("stop", on_treatment="discontinue"),
    "recall": lambda trial, _: trial.post("supply", "/kits/quarantine", lot="L-1", **WHY),
    "death": lambda trial, who: trial.post("edc", "/disposition", disposition="died", **who, **WHY),
    "replacement": lambda trial, who: trial.post(
        "edc", "/dispense", replaces=kits_given(trial, *who.values())[-1], **who, **WHY
    ),
}


@pytest.fixture
def days():
    with calendar() as days:
        yield days


@pytest.fixture
def trial(make_trial, days):
    """101-001's week 4 visit is today."""
    enrol(trial := clinic(make_trial, kits=4), "101-001")
    days.day = 28
    return trial


@pytest.fixture
def nurse(trial):
    with signed_in(trial.url, trial.key("coordinator")) as session:
        yield session


def offers(trial, role="coordinator"):
    with signed_in(trial.url, trial.key(role)) as session:
        main = session.get("/page/participant", **ANN).text.partition("<main>")[2]
    return set(re.findall(r'(?:href|action)="/page/([\w/-]+)', main))


@on_sqlite
@pytest.mark.parametrize("bar", BARS)
def test_a_page_that_said_hand_over_kit_takes_it_back(trial, nurse, bar):
    forms = {"/page/dispense": ANN | {"visit": "week 4"}, "/page/randomize": NEWCOMER}
    forms = {path: nurse.form(fields) for path, fields in forms.items()}
    pages = [nurse.client.post(path, data=form) for path, form in forms.items()]
    assert all("Hand over kit" in each.text for each in pages)
    for who in (ANN, BEN) if bar in ("death", "replacement") else (ANN,):
        ok(BARS[bar](trial, who))
    assert all("Do not give kit" in nurse.client.get(each.url).text for each in pages)
    for path, form in forms.items():
        assert "Hand over kit" not in nurse.client.post(path, data=form).text


def test_a_hold_that_overtakes_the_redirect_is_obeyed(trial, nurse):
    form = nurse.form(ANN | {"visit": "week 4"})
    sent = nurse.client.post("/page/dispense", data=form, follow_redirects=False)
    ok(trial.decide("hold_dosing"))
    assert "Do not give kit" in nurse.client.get(sent.headers["location"]).text


@on_sqlite
@pytest.mark.parametrize("role", ["coordinator", "investigator", "pharmacist", "manager"])
def test_a_hold_is_on_every_screen(trial, role):
    ok(trial.decide("hold_dosing"))
    with signed_in(trial.url, trial.key(role)) as session:
        menu = re.search("<nav.*</nav>", session.landing.text, flags=re.S)[0]
        for link in re.findall('href="(.+?)"', menu):
            assert "DOSING IS ON HOLD" in session.get(link).text, link


@on_sqlite
def test_the_page_offers_what_the_rules_allow(trial):
    follow_up, with_kits = {"status", "adverse-event", "results"}, {"dispense", "dispense/replace"}
    mending = {"rename", "return", "dispense/correct"}
    assert offers(trial) == follow_up | with_kits | mending
    assert offers(trial, "investigator") == follow_up | {"unblind"}
    assert offers(trial, "auditor") == set()
    ok(trial.post("edc", "/disposition", disposition="withdrawn", **ANN, **WHY))
    assert offers(trial) == follow_up | mending
    ok(trial.decide("close"))
    assert offers(trial) == {"return"}


@on_sqlite
def test_a_form_that_the_rules_would_refuse_says_why_instead(trial, nurse):
    ok(trial.post("edc", "/treatment/end", **ANN, **WHY))
    page = nurse.get("/page/dispense", **ANN).text
    assert ("treatment has ended" in page, 'action="/page/dispense"' in page) == (True, False)
    statuses = re.findall(r'name="status" value="(\w+)"', nurse.get("/page/status", **ANN).text)
    assert statuses == ["withdrawn", "died", "randomized_in_error", "treatment_not_ended"]


@on_sqlite
def test_without_site_entry_a_site_neither_sees_nor_enters_results(make_trial):
    enrol(trial := clinic(make_trial, kits=2, site_entry=False), "101-001")
    ok(trial.outcome("101-001", visit="week 4", efficacy=-77.125))
    with signed_in(trial.url, trial.key("coordinator")) as session:
        pages = [session.get("/page/results", **ANN, visit="week 4")]
        pages.append(session.get("/page/participant", **ANN))
    assert not any(re.search("77.125|SALT|action=./page/results", each.text) for each in pages)


@pytest.mark.parametrize(
    ("day", "heading"),
    [(17, None), (18, "In the next 7 days"), (25, "Due now"), (31, "Due now"), (32, "Overdue")],
)
def test_today_follows_the_window(make_trial, days, day, heading):
    enrol(trial := clinic(make_trial, kits=2), "101-001")
    days.day = day
    with signed_in(trial.url, trial.key("coordinator")) as session:
        found = re.findall('<section [^>]*aria-label="(.+?)"', session.landing.text)
    assert found == ([heading] if heading else [])


@on_sqlite
def test_a_doubt_that_arose_after_the_query_is_put_too(trial, nurse):
    early = ANN | {"visit": "week 12", "despite": "outside_window"}
    ok(trial.post("edc", "/adverse-events", event="death", **ANN))
    assert "death is reported" in nurse.post("/page/dispense", early).text
    assert len(kits_given(trial, "101-001")) == 1


@on_sqlite
def test_with_no_schedule_a_like_name_is_queried_and_a_reason_gives_a_kit(stocked):
    ok(stocked.post("edc", "/dispense", visit="week 4", **ANN))
    with signed_in(stocked.url, stocked.key("coordinator")) as session:
        query = session.post("/page/dispense", ANN | {"visit": "Week4"})
        assert "taken to be the visit week 4" in query.text
        assert len(kits_given(stocked, "101-001")) == 2
        fields = dict(re.findall(r'type="hidden" name="(\w+)" value="(.*?)"', query.text))
        assert "Hand over kit" in session.post("/page/dispense", fields | WHY).text


def test_two_participants_who_were_given_each_others_kits(trial, nurse):
    [first], [second] = kits_given(trial, "101-001"), enrol(trial, "101-002")
    visit = {"visit": "randomization"} | WHY
    page = nurse.post("/page/dispense/correct", ANN | visit | {"kit": second})
    assert "was recorded for 101-002" in page.text
    assert "randomization (no kit recorded)" in nurse.get("/page/dispense/correct", **BEN).text
    assert "randomization kit of 101-002 went to someone else" in words(
        nurse.get("/page/today").text
    )
    page = nurse.post("/page/dispense/correct", BEN | visit | {"kit": first})
    assert "went to someone else" not in nurse.get("/page/today").text
    assert f"Randomization Kit {first}" in words(page.text)


def test_nobody_is_asked_to_call_a_participant_who_has_died(trial, nurse):
    ok(trial.decide(**SWITCH))
    assert "Call these participants" in nurse.get("/page/today").text
    ok(BARS["death"](trial, ANN))
    assert "Call these participants" not in nurse.get("/page/today").text
    assert ok(trial.get("coordinator", "/recalls"))["sites"][0]["with_participants"]


def test_an_id_that_was_freed_is_queried_and_can_then_be_used(trial, nurse):
    enrol(trial, "101-002")
    nurse.post("/page/rename", BEN | {"new_id": "101-020"} | WHY)
    check = nurse.post("/page/randomize/check", NEWCOMER).text
    assert "which was then corrected" in check
    fields = dict(re.findall(r'type="hidden" name="([\w.]+)" value="(.*?)"', check))
    assert "Hand over kit" in nurse.post("/page/randomize", fields).text


@on_sqlite
def test_a_pharmacist_without_kits_is_shown_the_present_treatment(make_trial):
    trial = make_trial(allocation={"blocks": {"sizes": [1]}})
    [whom] = [each["participant_id"] for each in trial.enrol(3) if each["arm"] == "high dose"]
    ok(trial.decide(**SWITCH))
    with signed_in(trial.url, trial.key("pharmacist")) as session:
        page = session.get("/page/participant", participant_id=whom)
        assert "Switched to low dose" in words(page.text)
        ok(trial.decide("hold_dosing"))
        assert 'class="answer"' not in session.client.get(page.url).text


def test_a_yes_or_no_result_with_no_visits_is_chased_entered_and_taken_back(make_trial, days):
    binary = {"type": "binary", "better": "higher", "expected_delay_days": 14}
    document = design_document(site_entry=True)
    trial = make_trial(document | {"efficacy": binary})
    ok(trial.randomize("101-001", role="coordinator"))
    days.day = 15
    with signed_in(trial.url, trial.key("coordinator")) as session:
        assert "Overdue results 1 101-001" in words(session.landing.text)
        assert '<select name="efficacy"' in session.get("/page/results", **ANN).text
        entered = session.post("/page/results", ANN | {"efficacy": "no"})
        other = session.post("/page/results", ANN | {"efficacy": "Yes"})
        assert "give a reason (you gave Yes)" in words(other.text)
        taken = session.post("/page/results/retract", ANN | {"endpoints.efficacy": "yes"} | WHY)
    assert ["Efficacy: no" in words(each.text) for each in (entered, taken)] == [True, False]


def test_another_site_is_refused_at_the_check_and_not_only_at_the_draw(nurse):
    page = nurse.post("/page/randomize/check", NEWCOMER | {"site": "102"})
    assert (page.status_code, "limited to site 101" in page.text) == (403, True)


def test_a_warning_stands_apart_from_the_notice_of_success(trial):
    with signed_in(trial.url, trial.key("supply")) as session:
        page = session.post("/page/supply/quarantine", {"mark": "quarantined", "lot": "L-1"} | WHY)
    assert '<p class="caution">Participants have been given 1 of these kits.' in page.text
