import json

import pytest

from tests.support.backends import on_sqlite
from tests.support.designs import ROOT
from tests.support.looks import DOSES
from tests.support.trials import ok

HIDDEN_HARM = [ROOT / "tests" / "vectors" / f"hidden-harm.{ending}" for ending in ("yaml", "csv")]


@pytest.fixture
def monitor(run_command):
    def run(trial, *options):
        return run_command(trial.database, "monitor", "--trial", trial.id, *options)

    return run


@pytest.fixture(scope="module")
def working(make_trial):
    trial = make_trial(doses=DOSES, allocation={"floor": 0.25}, monitoring={"method": "horizon"})
    trial.enrol(45)
    return trial


@on_sqlite
def test_json_is_the_services_look_and_a_flag_is_no_error(working, monitor):
    done = monitor(working, "--json")
    assert (done.status, json.loads(done.out)) == (0, working.monitor())
    assert working.monitor()["stop"]["efficacy"]
    assert working.verify().ok


@on_sqlite
def test_the_curve_is_printed_with_its_target_dose(working, monitor):
    printed = monitor(working, "--dose-response").out
    assert all(text in printed for text in ("The target dose", "for one look", "Emax"))


@on_sqlite
def test_check_exits_with_3_once_a_signal_is_raised(make_trial, monitor):
    trial = make_trial(allocation={"method": "equal"}, adverse_events=["death"])
    replies = trial.enrol(30, results=False)
    assert monitor(trial, "--check").status == 0
    for name in [r["participant_id"] for r in replies if r["arm"] == "high dose"][:5]:
        ok(trial.post("edc", "/adverse-events", participant_id=name, event="death"))
    done = monitor(trial, "--check")
    assert done.status == 3
    assert done.out.splitlines()[1].startswith("Safety signal on high dose: death in 5/")


def test_since_makes_check_count_new_deaths_and_unblindings(make_trial, monitor):
    trial = make_trial(adverse_events=["death"])
    trial.enrol(4, results=False)

    def check(*options):
        return monitor(trial, "--check", *options)

    def new_since(start):
        done = check("--since", start, "--json")
        look = json.loads(done.out)
        assert done.status == (3 if look["incidents"] else 0)
        return look["as_of"], [(each["what"], each["participant_id"]) for each in look["incidents"]]

    def dispose(name, to):
        ok(trial.post("edc", "/disposition", participant_id=name, disposition=to, reason="Told"))

    ok(trial.post("edc", "/adverse-events", participant_id="P1", event="death"))
    dispose("P2", "died")
    dispose("P3", "died")
    dispose("P3", "active")
    ok(trial.post("investigator", "/unblind", participant_id="P4", reason="Overdose"))
    assert check().status == 0
    read_to, found = new_since("2020-01-01")
    assert found == [("death", "P1"), ("death", "P2"), ("unblinding", "P4")]
    printed = check("--since", "2020-01-01").out
    assert "Deaths and unblindings since 2020-01-01 00:00 UTC" in printed
    assert f"--since {read_to}." in printed
    dispose("P1", "died")
    assert new_since(read_to)[1] == []
    ok(trial.post("investigator", "/unblind", participant_id="P1", reason="Overdose"))
    assert new_since(read_to)[1] == [("unblinding", "P1")]


@on_sqlite
@pytest.mark.parametrize("start", ["20260403", "2999-01-01", "yesterday", "", "-1"])
def test_a_start_that_could_hide_a_death_is_refused(working, monitor, start):
    done = monitor(working, "--since", start)
    assert (done.status, "Error: --since: expected" in done.err) == (1, True)


def test_hidden_harm_leads_what_the_terminal_prints(run_command):
    printed = run_command(None, "analyze", *HIDDEN_HARM).out
    assert printed.splitlines()[1] == (
        "Safety signal on 12 mg QD: serious AE in 9/30, against 0/150 on the other arms."
    )
    assert "No dose is recommended" in printed
    assert "Consider stopping" not in printed
    assert "9/30 (30%)" in printed
