import json

import pytest

from tests.support.designs import ROOT
from tests.support.looks import DOSES
from tests.support.servers import run_rits
from tests.support.trials import ok

HIDDEN_HARM = [ROOT / "tests" / "vectors" / f"hidden-harm.{ending}" for ending in ("yaml", "csv")]


def monitor(trial, *options):
    return run_rits(
        "monitor", "--trial", trial.id, *options, url=trial.database.settings.database_url
    )


@pytest.fixture(scope="module")
def working(make_trial):
    trial = make_trial(doses=DOSES, allocation={"floor": 0.25}, monitoring={"method": "horizon"})
    trial.enrol(45)
    return trial


def test_json_is_the_services_look_and_a_flag_is_no_error(working):
    done = monitor(working, "--json")
    assert (done.returncode, json.loads(done.stdout)) == (0, working.monitor())
    assert working.monitor()["stop"]["efficacy"]
    assert working.verify().ok


def test_the_curve_is_printed_with_its_target_dose(working):
    printed = monitor(working, "--dose-response").stdout
    assert all(text in printed for text in ("The target dose", "for one look", "Emax"))


def test_check_exits_with_3_once_a_signal_is_raised(make_trial):
    trial = make_trial(allocation={"method": "equal"}, adverse_events=["death"])
    replies = trial.enrol(30, results=False)
    assert monitor(trial, "--check").returncode == 0
    for name in [r["participant_id"] for r in replies if r["arm"] == "high dose"][:5]:
        ok(trial.post("edc", "/adverse-events", participant_id=name, event="death"))
    done = monitor(trial, "--check")
    assert done.returncode == 3
    assert done.stdout.splitlines()[1].startswith("Safety signal on high dose: death in 5/")


def test_hidden_harm_leads_what_the_terminal_prints():
    printed = run_rits("analyze", *HIDDEN_HARM).stdout
    assert printed.splitlines()[1] == (
        "Safety signal on 12 mg QD: serious AE in 9/30, against 0/150 on the other arms."
    )
    assert "No dose is recommended" in printed
    assert "Consider stopping" not in printed
    assert "9/30 (30%)" in printed
