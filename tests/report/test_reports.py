import re

import pytest

from rits.report.exhibits import percent
from rits.trial.access.keys import authenticate
from rits.trial.domain.events import Renamed
from rits.trial.persistence.transaction import open_transaction
from tests.support.backends import on_sqlite
from tests.support.pages import words
from tests.support.trials import PERSON, ok, refused


def report(trial, audience, **query):
    response = trial.get("statistician", "/report", audience=audience, **query)
    assert response.status_code == 200, response.text
    return response.text


def amend(trial, reason, **changes):
    ok(trial.post("statistician", "/amendments", design=trial.document | changes, reason=reason))


def set_disposition(trial, name, disposition, reason):
    body = {"participant_id": name, "disposition": disposition, "reason": reason}
    ok(trial.post("edc", "/disposition", **body))


def test_the_closed_report_is_stamped_self_contained_and_reproducible(make_trial):
    trial = make_trial(allocation={"floor": 0.25})
    trial.enrol(40)
    look, first = trial.monitor(), report(trial, "closed")
    trial.enrol(3)
    assert report(trial, "closed", as_of=look["as_of"]) == first != report(trial, "closed")
    for stamp in (look["design_hash"], look["head"], f"as_of={look['as_of']}", "TEST TRIAL"):
        assert stamp in first
    row = look["efficacy"]["contrasts"][1]
    assert "{estimate:.1f} ({lower:.1f} to {upper:.1f})".format(**row).replace("-", "−") in first
    assert not re.search(r'src=|<link|<script|href="(?!#)|url\((?!#)|@import', first)


@on_sqlite
def test_the_open_report_is_the_same_whatever_the_arms_and_results(make_trial):
    def blind_text(seed, effect):
        trial = make_trial(seed=seed * 64, arms=["zzplacebo", "zzlow", "zzhigh"])
        trial.enrol(30, efficacy=effect)
        ok(trial.decide("close_arm", arm="zzhigh" if effect else "zzlow"))
        floor = {"zzplacebo": 0.3, "zzlow": 0.2 if effect else 0.1, "zzhigh": 0.15}
        amend(trial, f"zz {effect}", allocation=trial.document["allocation"] | {"floor": floor})
        html = report(trial, "open")
        assert "zz" not in html
        return re.sub(r"[\d-]{10} [\d:]{5} UTC|<dl>.*</dl>|<svg.*</svg>", "", html, flags=re.DOTALL)

    assert blind_text("1", -30) == blind_text("2", 0)
    assert "30 of 200 participants" in blind_text("1", 0)


@on_sqlite
@pytest.mark.parametrize("count", [0, 1, 30])
@pytest.mark.parametrize("audience", ["closed", "open"])
def test_sparse_and_constant_data_still_give_a_report(make_trial, count, audience):
    trial = make_trial(safety=None, allocation={"method": "ts"}, efficacy={"margin": 0})
    for number in range(count):
        ok(trial.randomize(f"P{number}", PERSON))
        ok(trial.outcome(f"P{number}", efficacy=1e9))
    assert not re.search(r"\b(nan|None)\b", report(trial, audience))


def test_the_audience_must_be_named(trial):
    refused(trial.get("statistician", "/report"), 422, "audience")


@on_sqlite
@pytest.mark.parametrize("separated", [False, True])
def test_the_headline_does_not_say_continue_when_harm_cannot_be_assessed(make_trial, separated):
    trial = make_trial(allocation={"method": "equal"})
    for number in range(45):
        arm = ok(trial.randomize(f"P{number}", PERSON))["arm"]
        safety = -500 * (arm != "placebo") if separated else None
        ok(trial.outcome(f"P{number}", efficacy=20 * (number % 7), safety=safety))
    html = report(trial, "closed")
    assert "<h2>No flag is raised, but not every dose can be assessed." in html
    assert "low dose and high dose are without an interval for safety." in html
    assert ("without varying" in html, "Harm: not raised" in html) == (separated, False)


@on_sqlite
def test_a_trial_that_ended_early_is_promised_no_first_look(trial):
    trial.enrol(5)
    assert "needs 15 more efficacy results" in report(trial, "closed")
    ok(trial.decide("stop"))
    assert "cannot reach" in report(trial, "closed")


def test_deaths_withdrawals_and_unblindings_are_listed_by_arm_with_reasons(trial):
    arms = [each["arm"] for each in trial.enrol(3)]
    set_disposition(trial, "P1", "died", "Sepsis")
    set_disposition(trial, "P2", "withdrawn", "Moved away")
    ok(trial.post("investigator", "/unblind", participant_id="P3", reason="Overdose"))
    text = words(report(trial, "closed"))
    assert re.search(f"Died {arms[0]} P1 S1 .{{20}} Sepsis", text)
    assert re.search(f"Withdrawn {arms[1]} P2 S2 .{{20}} Moved away", text)
    assert re.search(f"Emergency unblinding {arms[2]} P3 S0 .{{20}} Overdose", text)
    assert "Deaths: 1" in text
    assert not re.search("Sepsis|Moved away|Overdose", report(trial, "open"))


def test_a_death_that_is_known_only_as_an_adverse_event_is_counted_and_only_once(make_trial):
    trial = make_trial(adverse_events=["death"])
    [only] = trial.enrol(1)
    ok(trial.post("edc", "/adverse-events", participant_id="P1", event="death", reason="Stroke"))
    assert re.search(
        f"Deaths: 1 .* Died {only['arm']} P1 S1 .{{20}} Stroke", words(report(trial, "closed"))
    )
    set_disposition(trial, "P1", "died", "Sepsis")
    assert re.search("Deaths: 1 .* P1 S1 .{20} Sepsis", words(report(trial, "closed")))


def test_a_renamed_participant_keeps_their_death_and_unblinding(trial):
    trial.enrol(1)
    set_disposition(trial, "P1", "died", "Sepsis")
    ok(trial.post("investigator", "/unblind", participant_id="P1", reason="Overdose"))
    edc = authenticate(trial.database, trial.key("edc"))
    with open_transaction(trial.database, edc, "P1") as transaction:
        transaction.append(Renamed(participant_id="P1", new_id="Q7"), "Slip")
    assert re.search("Q7 S1 .{20} Sepsis .* Q7 S1 .{20} Overdose", words(report(trial, "closed")))


def test_a_death_recorded_in_error_is_not_listed(trial):
    trial.enrol(1)
    set_disposition(trial, "P1", "died", "Sepsis")
    set_disposition(trial, "P1", "active", "Wrong participant")
    assert not re.search("Sepsis|Deaths: ", report(trial, "closed"))


@on_sqlite
def test_an_adverse_event_is_counted_before_any_result(make_trial):
    trial = make_trial(adverse_events=["serious AE"])
    [only] = trial.enrol(1, results=False)
    ok(trial.post("edc", "/adverse-events", participant_id="P1", event="serious AE"))
    cells = ["1/1 (100%)" if arm == only["arm"] else "0/0" for arm in trial.design.arms]
    assert f"serious AE {' '.join(cells)} No: " in words(report(trial, "closed"))


def test_amendments_are_listed_and_an_earlier_report_stays_as_it_was(trial):
    trial.enrol(2)
    as_of, before = trial.monitor()["as_of"], report(trial, "closed")
    amend(trial, "Slow results", planned_size=300)
    assert re.search(
        "2 planned_size from 200 to 300 .* Slow results", words(report(trial, "closed"))
    )
    assert "Parts changed When 2 planned_size" in words(report(trial, "open"))
    assert report(trial, "closed", as_of=as_of) == before


@on_sqlite
@pytest.mark.parametrize(
    ("action", "kind"),
    [("pause", "interim closed"), ("stop", "interim closed"), ("close", "final")],
)
def test_the_report_is_final_once_the_trial_is_closed(trial, action, kind):
    ok(trial.decide(action))
    assert f"<h1>AA-201: {kind} report" in report(trial, "closed")


@on_sqlite
def test_a_full_trial_is_interim_while_people_are_in_follow_up_and_counts_each_once(make_trial):
    trial = make_trial(planned_size=24)
    trial.enrol(24, results=False)
    for number in range(1, 22):
        ok(trial.outcome(f"P{number}", efficacy=number, safety=number))
    text = words(report(trial, "closed"))
    assert "interim closed report" in text
    assert "24 of 24 randomized, 21 with an efficacy result, 3 in follow-up." in text


@on_sqlite
def test_a_trial_under_way_shows_the_chance_of_each_dose_and_of_the_trend(make_trial):
    doses = {"placebo": 0, "low dose": 1, "high dose": 2}
    trial = make_trial(
        doses=doses, monitoring={"method": "horizon"}, allocation={"method": "equal"}
    )
    trial.enrol(30, efficacy=-3)
    efficacy, text = trial.monitor()["efficacy"], words(report(trial, "closed"))
    for row in (efficacy["contrasts"][1], efficacy["trend"]):
        assert f"to {row['upper']:.1f}) {percent(row['chance'])}".replace("-", "−") in text
