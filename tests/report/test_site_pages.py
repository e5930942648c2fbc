"""The pages of each role, over plain HTTP."""

import re
from contextlib import ExitStack
from html import unescape
from itertools import product

import pytest
from sqlalchemy import select

from rits.store.tables import page_notes
from rits.trial.domain.roles import IN_THE_TRIAL
from tests.support.backends import on_sqlite
from tests.support.pages import signed_in, words
from tests.support.trials import ok

NEWCOMER = {"participant_id": "101-002", "covariates.age": "52", "covariates.region": "EU"}
WHY = {"reason": "Why"}
SAME_DAY = {"participant_id": "101-001", "despite": "second_kit_today"}


def changes(trial):
    return [e["kind"] for e in trial.trail() if e["kind"] not in ("read", "refused", "key_issued")]


@on_sqlite
@pytest.mark.parametrize("role", IN_THE_TRIAL)
def test_every_role_lands_on_a_page_whose_menu_works(stocked, role):
    with signed_in(stocked.url, stocked.key(role)) as session:
        assert session.landing.status_code == 200
        menu = re.search("<nav.*</nav>", session.landing.text, flags=re.S)[0]
        for link in re.findall('href="(/page/[a-z]+)"', menu):
            assert session.get(link).status_code == 200, link


def test_an_admin_key_has_no_page(trial):
    with signed_in(trial.url, trial.key("admin")) as session:
        assert session.landing.status_code == 403
        assert "Sign in to rits" in session.get("/").text


@on_sqlite
def test_a_coordinator_is_shown_no_arm_lot_or_expiry(stocked):
    ok(
        stocked.post(
            "supply", "/shipments", site="101", counts=dict.fromkeys(stocked.design.arms, 2)
        )
    )
    with signed_in(stocked.url, stocked.key("coordinator")) as session:
        pages = [
            session.landing,
            session.get("/page/kits"),
            session.get("/page/participant", participant_id="101-001"),
            session.post("/page/randomize/check", NEWCOMER),
            session.post("/page/randomize", NEWCOMER),
            session.post("/page/dispense", SAME_DAY | {"visit": "week 4"}),
        ]
    for page in pages:
        assert page.status_code == 200
        assert not re.search("placebo|(low|high) dose|LOT-X|2099-", page.text)


FORMS = [
    ("coordinator", "/page/randomize", NEWCOMER),
    ("coordinator", "/page/dispense", SAME_DAY | {"visit": "week 4"}),
    ("investigator", "/page/unblind", {"participant_id": "101-001"} | WHY),
    (
        "supply",
        "/page/supply/ship",
        {"site": "102"} | {f"counts.{arm}": 2 for arm in ("placebo", "low dose", "high dose")},
    ),
    (
        "supply",
        "/page/supply/quarantine",
        {"mark": "quarantined", "kits": "", "lot": "LOT-X"} | WHY,
    ),
    ("manager", "/page/sites/add", {"site": "103", "name": "", "limit": "9"}),
    ("manager", "/page/sites/pause", {"site": "102", "paused": "yes"} | WHY),
    ("manager", "/page/sites/limit", {"site": "102", "limit": "9"} | WHY),
    ("manager", "/page/sites/transfer", {"participant_id": "101-001", "site": "102"} | WHY),
    ("statistician", "/page/decide", {"decision": "continue", "confirmed": "yes"} | WHY),
]


@pytest.mark.parametrize(("role", "path", "fields"), FORMS)
def test_a_form_sent_twice_makes_one_change(stocked, role, path, fields):
    with signed_in(stocked.url, stocked.key(role)) as session:
        before, form = changes(stocked), session.form(fields)
        replies, after = [session.client.post(path, data=form)], changes(stocked)
        replies.append(session.client.post(path, data=form))
    assert [(each.history[0].status_code, each.status_code) for each in replies] == [(303, 200)] * 2
    assert changes(stocked) == after != before
    assert stocked.verify().ok


def test_a_bad_value_in_any_field_is_refused_in_words_and_changes_nothing(stocked):
    with ExitStack() as stack:
        roles = {role for role, _, _ in FORMS}
        sessions = {r: stack.enter_context(signed_in(stocked.url, stocked.key(r))) for r in roles}
        before = changes(stocked)
        for role, path, fields in FORMS:
            for name, bad in product(fields.keys() - {"despite"}, ("a\0b", "9" * 3000)):
                page = sessions[role].post(path, fields | {name: bad})
                assert (page.status_code, 'role="alert"' in page.text) == (422, True), (path, name)
    assert changes(stocked) == before


def test_a_refused_form_comes_back_once_with_what_was_typed(stocked):
    with signed_in(stocked.url, stocked.key("manager")) as session:
        form = {"site": "103", "limit": "many", "back": "/page/sites"}
        refusal, reloaded = session.post("/page/sites/add", form), session.get("/page/sites")
    assert (refusal.url.raw_path, refusal.status_code) == (b"/page/sites", 422)
    assert ('value="many"' in refusal.text, "many" in reloaded.text) == (True, False)


@on_sqlite
@pytest.mark.parametrize("back", ["//other.example/page/x", "https://other.example", "/export"])
def test_a_refusal_returns_only_to_our_own_pages(trial, back):
    with signed_in(trial.url, trial.key("manager")) as session:
        form = session.form({"back": back})
        refusal = session.client.post("/page/sites/add", data=form, follow_redirects=False)
    assert refusal.headers["location"] == "/page/problem"


def test_a_mistyped_key_is_not_kept_for_the_next_page(trial):
    with signed_in(trial.url, trial.key("manager")) as session:
        form = session.form({"key": "rits_mistyped", "person": "Nurse"})
        session.client.post("/page/sign-in", data=form, follow_redirects=False)
    with trial.database.read() as connection:
        kept = str(connection.execute(select(page_notes)).all())
    assert ("Nurse" in kept, "mistyped" in kept) == (True, False)


@pytest.mark.parametrize(
    ("role", "path", "fields"),
    [
        ("investigator", "/page/unblind", {"participant_id": "101-001"} | WHY),
        ("irt", "/page/randomize", NEWCOMER | {"site": "101"}),
    ],
)
def test_an_arm_is_shown_again_only_to_that_session_and_is_then_in_the_trail(
    stocked, role, path, fields
):
    def showings():
        return sum("101-00" in str(each["data"]) for each in stocked.trail(kind="read"))

    with signed_in(stocked.url, stocked.key(role)) as session:
        page, arm = session.post(path, fields), stocked.log()[-1]["arm"]
        before = showings()
        assert arm in page.text
        assert arm.split()[0] not in str(page.history[0].headers)
        assert arm in session.client.get(page.url).text
        assert showings() == before + 1
    with signed_in(stocked.url, stocked.key(role)) as other:
        assert arm not in other.client.get(page.url).text


def test_a_form_sent_again_with_other_answers_is_a_new_request(stocked):
    with signed_in(stocked.url, stocked.key("coordinator")) as session:
        form = session.form(SAME_DAY)
        for visit in ("week 4", "week 8"):
            session.client.post("/page/dispense", data=form | {"visit": visit})
    assert changes(stocked).count("dispensed") == 2


@on_sqlite
def test_a_visit_that_already_has_its_kit_says_so(stocked):
    with signed_in(stocked.url, stocked.key("coordinator")) as session:
        visit = SAME_DAY | {"visit": "week 4"}
        first, second = (session.post("/page/dispense", visit).text for _ in range(2))
    assert ("dispensed already" in first, "dispensed already" in second) == (False, True)


@pytest.mark.parametrize(
    ("participant_id", "status", "text"),
    [("101-001", 409, "already randomized"), ("101-1", 422, "expected the form ###-###")],
)
def test_the_check_refuses_an_id_that_is_used_or_malformed(stocked, participant_id, status, text):
    with signed_in(stocked.url, stocked.key("coordinator")) as session:
        page = session.post("/page/randomize/check", NEWCOMER | {"participant_id": participant_id})
    assert (page.status_code, text in page.text) == (status, True)
    assert stocked.trail(kind="refused")[0]["data"]["participant_id"] == participant_id


@on_sqlite
def test_the_check_warns_of_a_similar_id_before_the_draw(trial):
    ok(trial.randomize("101-2"))
    with signed_in(trial.url, trial.key("edc")) as session:
        assert "much like 101-2" in session.post("/page/randomize/check", NEWCOMER).text


@on_sqlite
def test_an_empty_shelf_shows_at_the_draw_but_not_at_the_check(site_trial):
    with signed_in(site_trial.url, site_trial.key("coordinator")) as session:
        check = session.post("/page/randomize/check", NEWCOMER)
        assert check.status_code == 200
        page = session.post("/page/randomize", NEWCOMER | {"back": check.url.raw_path.decode()})
    assert (page.status_code, "short of usable kits" in page.text) == (409, True)
    assert 'value="101-002"' in page.text


@pytest.mark.parametrize(
    ("role", "path", "fields"),
    [
        ("coordinator", "/page/dispense", {"visit": "week 4"}),
        ("investigator", "/page/unblind", WHY),
    ],
)
def test_another_sites_participant_is_out_of_reach(stocked, role, path, fields):
    with signed_in(stocked.url, stocked.new_key(role, site="102").key) as session:
        assert "101-001" not in session.landing.text
        assert session.post(path, {"participant_id": "101-001"} | fields).status_code == 404


def test_a_pharmacist_looks_up_an_arm_and_it_is_recorded(stocked):
    with signed_in(stocked.url, stocked.key("pharmacist")) as session:
        page = session.get("/page/participant", participant_id="101-001")
    assert stocked.trail(kind="read")[1]["data"]["what"] == "participant"
    assert f"Arm {stocked.log()[0]['arm']}" in words(page.text)


def test_the_manager_sees_enrolment_by_site(stocked):
    with signed_in(stocked.url, stocked.key("manager")) as session:
        session.post("/page/sites/limit", {"site": "101", "limit": "1"} | WHY)
        page = session.post("/page/sites/pause", {"site": "102", "paused": "yes"} | WHY)
    assert "101 1 of 1 At its limit 102 0 Paused" in words(page.text)


def offered(session):
    page = session.get("/page/monitoring", view="decisions")
    return set(re.findall('<option value="([^"]+)"', page.text))


@on_sqlite
def test_the_statistician_is_offered_the_decisions_that_the_rules_allow(make_trial):
    trial = make_trial(allocation={"closed_at_start": ["high dose"]})
    ok(trial.decide("close_arm", arm="low dose"))  # which pauses, since no dose is left open
    with signed_in(trial.url, trial.key("statistician")) as session:
        assert offered(session) >= {"continue", "stop", "open_arm:high dose"}
        assert not offered(session) & {"resume", "pause", "resume_dosing", "close_arm:placebo"}
        session.post("/page/decide", {"decision": "open_arm:high dose", "confirmed": "yes"} | WHY)
        assert "resume" in offered(session)


@on_sqlite
def test_a_stopped_trial_can_still_end_treatment_and_is_asked_only_that(trial):
    ok(trial.decide("stop"))
    with signed_in(trial.url, trial.key("statistician")) as session:
        asked = session.post("/page/decide", {"decision": "stop"} | WHY).text
        assert "<h1>End all treatment" in asked
        assert re.findall('<option value="([^"]+)"', asked) == ["discontinue"]
        answer = {"decision": "stop", "on_treatment": "discontinue", "confirmed": "yes"}
        assert (
            "stop; those on treatment discontinue"
            in session.post("/page/decide", answer | WHY).text
        )
        assert "stop" not in offered(session)


@on_sqlite
def test_back_to_a_decision_that_was_recorded_says_so(trial):
    with signed_in(trial.url, trial.key("statistician")) as session:
        review = session.post("/page/decide", {"decision": "pause"} | WHY)
        session.post("/page/decide", {"decision": "pause", "confirmed": "yes"} | WHY)
        assert "already taken" in session.client.get(review.url).text


@on_sqlite
def test_an_auditor_is_offered_no_decision(trial):
    with signed_in(trial.url, trial.key("auditor")) as session:
        assert offered(session) == set()


def test_the_trail_goes_a_page_at_a_time_and_downloads_whole(trial):
    trial.enrol(52, results=False)
    with signed_in(trial.url, trial.key("auditor")) as session:
        first = session.get("/page/trail", kind="randomized", user="", since="2020-01-01").text
        later, file = (
            session.client.get(unescape(re.search(f'href="([^"]+)">{label}', first)[1])).text
            for label in ("Later events", "Download all")
        )
    assert [each.count(">Randomized</td>") for each in (first, later)] == [50, 2]
    assert len(file.splitlines()) == 1 + 52


@on_sqlite
def test_markup_in_a_design_or_a_form_stays_text(make_trial):
    name = '"><b>x'
    trial = make_trial(covariates=[{"name": name, "type": "category", "levels": [name, "<i>"]}])
    fields = {"participant_id": name, "site": name, f"covariates.{name}": name}
    with signed_in(trial.url, trial.key("irt")) as session:
        pages = [session.post(f"/page/randomize{step}", fields) for step in ("/check", "")]
        pages += [session.get("/"), session.get("/page/participant", participant_id=name)]
    for page in pages:
        assert (page.status_code, name in words(page.text), "<b>" in page.text) == (
            200,
            True,
            False,
        )
