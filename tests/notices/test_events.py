"""Each event's notice reaches exactly those who should have it."""

import pytest

from rits.trial.domain.deaths import means_death
from tests.support.kits import deliver, generate, kits_of, with_kits
from tests.support.notices import AT_S1, AT_S2, OVERSIGHT
from tests.support.people import Browser, local
from tests.support.trials import ok, refused

RECALLED = "Kits are recalled"


@pytest.fixture
def trial(new_trial):
    """Everyone has a kit: A at S1, and B at S2. They are on different arms, and B's is a dose."""
    trial = with_kits(new_trial, depot=4, adverse_events=["rash", "death"])
    trial.first = [ok(trial.randomize(n, site=s)) for n, s in (("A", "S1"), ("B", "S2"))]
    assert trial.first[1]["arm"] not in ("placebo", trial.first[0]["arm"])
    return trial


@pytest.fixture
def people(trial, staff):
    return staff(trial)


def test_a_site_is_told_of_a_randomization_and_not_of_its_repeat(trial, people):
    kit = ok(trial.randomize("C", site="s1"))["kit"]
    ok(trial.randomize("C", site="S1"))
    mail = people.mail()
    assert mail.keys() == AT_S1
    [message] = mail["coordinator S1"]
    assert message["Subject"] == "[TEST] AA-201: C was randomized"
    warning, _, text, *_, link = message.get_content().splitlines()
    assert warning.startswith("This is a test trial.")
    assert text == f"C was randomized at site S1, and given kit {kit}."
    assert link.startswith("https://rits.example.org/")
    assert "Sign in" in Browser(trial.url).get(local(link)).text


def test_a_participant_with_no_site_is_no_sites_business(new_trial, staff):
    trial = new_trial(mode="live", seed=None)
    people = staff(trial)
    ok(trial.randomize("A"))
    [(who, [message])] = people.mail().items()
    assert (who, message["Subject"]) == ("pharmacist", "AA-201: A was randomized")
    assert message.get_content().startswith("A was randomized.")


def test_a_site_is_told_of_a_dispensing_and_of_a_replacement(trial, people):
    kit = ok(trial.post("irt", "/dispense", participant_id="B", visit="week 4"))["kit"]
    assert people.told() == {"A kit was dispensed to B": AT_S2}
    new = ok(trial.post("irt", "/dispense", participant_id="B", replaces=kit, reason="Lost"))
    [message] = people.mail()["coordinator S2"]
    assert f"kit {new['kit']} for week 4, in place of kit {kit}." in message.get_content()


def test_those_who_handle_a_sites_kits_are_told_of_a_shipment(trial, people):
    number = deliver(trial, "S1", dict.fromkeys(trial.design.arms, 1))["shipment"]
    assert people.told() == {f"Shipment {number} is on its way": AT_S1 - {"investigator S1"}}


def test_every_site_is_told_of_a_hold_and_of_its_end(trial, people):
    sites = AT_S1 | AT_S2 | {"investigator"}
    ok(trial.decide("hold_dosing"))
    assert people.told() == {"Dosing is on hold": sites}
    ok(trial.decide("resume_dosing"))
    assert people.told() == {"The hold on dosing has ended": sites}


def test_a_decision_that_changes_no_treatment_is_told_to_nobody(trial, people):
    ok(trial.decide("pause"))
    ok(trial.decide("close_arm", arm="high dose", on_treatment="continue"))
    ok(trial.decide("stop"))
    assert people.told() == {}


@pytest.mark.parametrize(
    ("choice", "sites"),
    [
        ({"on_treatment": "switch", "to": "placebo"}, AT_S1 | AT_S2),
        ({"on_treatment": "discontinue"}, AT_S2),
    ],
)
def test_a_change_of_treatment_recalls_kits(trial, people, choice, sites):
    ok(trial.decide("close_arm", arm=trial.first[1]["arm"], **choice))
    assert people.told() == {RECALLED: sites}


def test_without_kits_sites_hear_of_a_discontinuation_but_not_of_a_switch(new_trial, staff):
    trial = new_trial()
    ok(trial.randomize("A", site="S1"))
    people = staff(trial)
    ok(trial.decide("close_arm", arm="high dose", on_treatment="switch", to="low dose"))
    assert people.told() == {"Treatment may have changed": {"pharmacist", "pharmacist S1"}}
    ok(trial.decide("stop", on_treatment="discontinue"))
    assert people.told() == {"Treatment is discontinued for some participants": AT_S1}


def test_a_lots_recall_is_told_to_the_sites_that_have_some(new_trial, staff):
    trial = with_kits(new_trial, each=0, depot=1)
    generate(trial, 1, lot="Bad")
    deliver(trial, "S1", kits=[n for n, kit in kits_of(trial).items() if kit["lot"] == "Bad"])
    deliver(trial, "S2", dict.fromkeys(trial.design.arms, 1))
    ok(trial.randomize("A", site="S1"))
    people = staff(trial)
    ok(trial.post("supply", "/kits/quarantine", lot="Bad", reason="Too warm"))
    assert people.told() == {RECALLED: AT_S1}


def test_a_site_that_has_no_list_to_pull_is_told_of_no_recall(trial, people):
    alike = [
        n for n, k in kits_of(trial, site="S1", status="at_site").items() if k["arm"] == "placebo"
    ]
    ok(trial.post("supply", "/kits/quarantine", kits=alike, reason="Too warm"))
    assert ok(trial.get("coordinator", "/recalls"))["sites"] == []
    assert people.told() == {}
    ok(trial.post("supply", "/kits/pull", site="S1", reason="Too warm"))
    assert people.told() == {RECALLED: AT_S1}


def test_an_unblinding_is_told_whether_it_starts_from_a_participant_or_a_kit(trial, people):
    [unused, *_] = kits_of(trial, site="S1", status="at_site")
    for whose in ({"participant_id": "A"}, {"kit": trial.first[1]["kit"]}, {"kit": unused}):
        ok(trial.post("investigator", "/unblind", reason="Overdose", **whose))
    subjects = [f"Emergency unblinding of {whose}" for whose in ("A", "B", "a kit")]
    assert people.told() == dict.fromkeys(subjects, OVERSIGHT)


def report(trial, name, event, **more):
    ok(trial.post("edc", "/adverse-events", participant_id=name, event=event, **more))


def dispose(trial, name, disposition):
    ok(trial.post("edc", "/disposition", participant_id=name, disposition=disposition, reason="?"))


def test_a_death_is_told_by_its_disposition(trial, people):
    dispose(trial, "A", "died")
    report(trial, "A", "death")
    dispose(trial, "B", "withdrawn")
    assert people.told() == {"Death of A": OVERSIGHT}


def test_a_death_that_is_an_adverse_event_is_named_only_with_its_disposition(trial, people):
    report(trial, "B", "rash")
    assert people.told() == {}
    report(trial, "A", "death")
    assert people.told() == {"A death was reported": OVERSIGHT}
    report(trial, "A", "rash")
    dispose(trial, "A", "died")
    assert people.told() == {"Death of A": OVERSIGHT}


def test_a_files_deaths_make_one_notice_and_its_dry_run_none(trial, people):
    def send(**query):
        content = "id,death\nA,yes\nB,yes\n"
        ok(trial.request("edc", "POST", "/import", content=content, params=query))
        return people.told()

    assert send(dry_run=True) == {}
    assert send() == {"A death was reported": OVERSIGHT}
    assert send() == {}


@pytest.mark.parametrize(
    ("name", "is_death"),
    [("Death", True), ("cv_death", True), ("fatal AE", True), ("non-fatal MI", False)],
)
def test_an_adverse_events_name_says_whether_it_is_a_death(name, is_death):
    assert means_death(name) == is_death


def test_the_manager_is_told_once_a_day_of_each_site_that_is_refused(new_trial, staff):
    trial = with_kits(new_trial, each=1, depot=0)
    ok(trial.randomize("A", site="S1"))
    ok(trial.randomize("B", site="S2"))
    people = staff(trial)
    for _ in range(2):
        refused(trial.randomize("C", site="S1"), 409)
        refused(trial.post("irt", "/dispense", participant_id="B", visit="week 4"), 409)
        refused(trial.post("irt", "/dispense", participant_id="Z", visit="week 4"), 404)
    subjects = [f"Site {site} was refused for want of stock" for site in ("S1", "S2")]
    assert people.told() == {subject: {"manager"} for subject in subjects}
