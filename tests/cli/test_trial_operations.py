"""`rits trial amend`, `rits site` and `rits kits`."""

import csv
import json
from collections import Counter

import pytest

from tests.support.stocked import WITH_KITS
from tests.support.trials import ok


@pytest.fixture
def trial(make_trial):
    return make_trial(**WITH_KITS)


@pytest.fixture
def rits(trial, run_command):
    return lambda *arguments, **how: run_command(
        trial.database, *arguments, "--trial", trial.id, **how
    )


@pytest.fixture
def amend(trial, rits, tmp_path):
    def run(*options, at_terminal=None, **changes):
        (file := tmp_path / "design.json").write_text(json.dumps(trial.document | changes))
        why = ("--reason", "Protocol version 2")
        return rits("trial", "amend", file, *why, *options, at_terminal=at_terminal)

    return run


def test_an_amendment_prints_what_it_changes(trial, amend):
    done = amend(planned_size=300, adverse_events=["rash"])
    assert ["planned_size", "200", "300"] in done.rows()
    assert ["adverse_events", "not", "set", '["rash"]'] in done.rows()
    assert [event["reason"] for event in trial.trail(kind="amendment")] == ["Protocol version 2"]


def test_a_dry_run_prints_the_changes_and_makes_none(trial, amend):
    assert ["planned_size", "200", "300"] in amend("--dry-run", planned_size=300).rows()
    assert trial.trail(kind="amendment") == []


@pytest.mark.parametrize(("answer", "status", "size"), [("y", 0, 300), ("", 1, 200)])
def test_at_a_terminal_an_amendment_is_shown_and_then_asked(trial, amend, answer, status, size):
    done = amend(planned_size=300, at_terminal=lambda: answer)
    assert ("planned_size" in done.out, done.status) == (True, status)
    assert trial.monitor()["planned_size"] == size


def test_an_amendment_made_while_the_question_waits_is_not_undone(trial, amend):
    def answer():
        theirs = trial.document | {"planned_size": 250}
        ok(trial.post("statistician", "/amendments", design=theirs, reason="Theirs"))
        return "y"

    done = amend(adverse_events=["rash"], at_terminal=answer)
    assert (done.status, trial.monitor()["planned_size"]) == (1, 250)


def test_the_version_that_was_edited_can_be_named_by_its_file(trial, amend, tmp_path):
    (first := tmp_path / "first.json").write_text(json.dumps(trial.document))
    assert amend("--previous", first, planned_size=300).status == 0
    done = amend("--previous", first, adverse_events=["rash"])
    assert (done.status, "not the one that was edited" in done.err) == (1, True)


def test_the_design_in_force_is_no_amendment(amend):
    assert amend().out == "This design is already in force. Nothing was changed.\n"


def test_a_refused_amendment_says_why(amend):
    done = amend(monitoring={"first_look": 20, "alpha": 0.1})
    assert (done.status, "monitoring.alpha: cannot be amended" in done.err) == (1, True)


def test_a_site_is_listed_with_its_state(rits):
    rits("site", "add", "101", "--name", "[b]Oslo", "--limit", 30)
    rits("site", "pause", "101", "--reason", "Audit")
    assert ["101", "[b]Oslo", "0", "30", "paused"] in rits("site", "list").rows()
    assert ["101", "[b]Oslo", "0", "30", "open"] in rits(
        "site", "resume", "101", "--reason", "Done"
    ).rows()


def test_an_update_of_a_site_keeps_what_is_not_given(rits):
    rits("site", "add", "101", "--name", "Oslo", "--limit", 30)
    site = json.loads(rits("site", "update", "101", "--limit", "", "--reason", "Why", "--json").out)
    assert (site["name"], site["limit"]) == ("Oslo", None)


def test_a_coordinators_key_is_for_one_site(trial, rits):
    rits("site", "add", "101")
    key = rits("key", "create", "--role", "coordinator", "--site", "101").out.strip()
    assert ok(trial.get(key, "/trial"))["site"] == "101"


def test_a_key_for_a_site_that_is_not_registered_gets_a_warning(rits):
    rits("site", "add", "101")
    done = rits("key", "create", "--role", "coordinator", "--site", "110")
    assert (done.status, "Warning: " in done.err) == (0, True)


def test_generated_kits_are_listed_for_the_packager_and_again_later(rits):
    counts = ("--count", "placebo=3", "--count", "LOW DOSE=2")
    done = rits("kits", "generate", *counts, "--expires", "2999-01-31", "--lot", "L-1")
    rows = csv.DictReader(done.out.removeprefix("\ufeff").splitlines())
    assert Counter((row["arm"], row["lot"], row["expires"]) for row in rows) == {
        ("placebo", "L-1", "2999-01-31"): 3,
        ("low dose", "L-1", "2999-01-31"): 2,
    }
    assert rits("kits", "list").out == done.out


def test_a_packing_list_is_loaded_once(rits, tmp_path):
    (file := tmp_path / "kits.csv").write_text("kit,arm,lot,expires\n007,placebo,A,2999-01-31")
    assert [rits("kits", "import", file).out.splitlines()[0] for _ in "12"] == [
        "1 new kits, 0 already loaded.",
        "0 new kits, 1 already loaded.",
    ]


def test_the_suggested_shipment_lets_a_site_randomize(trial, rits):
    rits("site", "add", "101")
    rits("kits", "generate", "--count", 10, "--expires", "2999-01-31")
    assert ["101", "placebo", "0", "0", "0", "0", "0", "0", "4"] in rits("kits", "stock").rows()
    sent = json.loads(rits("kits", "ship", "101", "--json").out)
    ok(trial.post("pharmacist", "/shipments/receive", shipment=sent["shipment"]))
    assert ok(trial.randomize("A", site="101"))["kit"] in sent["kits"]


def test_kits_are_recalled_extended_and_accounted_for(trial, rits):
    rits("site", "add", "101")
    rits("kits", "generate", "--count", 4, "--expires", "2999-01-31", "--lot", "L")
    sent = json.loads(rits("kits", "ship", "101", "--json").out)
    ok(trial.post("pharmacist", "/shipments/receive", shipment=sent["shipment"]))
    kit, why = ok(trial.randomize("A", site="101"))["kit"], ("--reason", "Why")
    assert "12" in rits("kits", "extend", "--lot", "L", "--expires", "2999-06", *why).out
    assert "11" in rits("kits", "mark", "quarantined", "--lot", "L", *why).out
    assert "11" in rits("kits", "pull", "101", *why).out
    assert ["101", kit, "at", "home", "A"] in rits("kits", "recalls").rows()
    rits("kits", "mark", "returned", "--kit", kit, *why)
    done = rits("kits", "accountability")
    assert "Site 101: 12 supplied; 11 at site, 1 returned." in done.err
    assert f"{kit},101,returned,A" in done.out
    assert trial.verify().problem is None


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("kits mark lost --lot L --reason Why", "give --kit"),
        ("site add 101 --limit none", "limit: expected"),
        ("site pause 102 --reason Why", "site: "),
        ("kits generate --count many --expires 2999-01-31", "--count: expected a number"),
        (
            "kits generate --count 3 --count placebo=2 --expires 2999-01-31",
            "--count: expected ARM=N",
        ),
        ("kits generate --count 3 --expires soon", "expires: expected"),
        ("kits ship 101 --count placebo=1 --count placebo=2", "once for each arm"),
    ],
)
def test_a_bad_option_is_named(rits, command, complaint):
    done = rits(*command.split())
    assert (done.status, done.out) == (1, "")
    assert complaint in done.err


def test_verify_says_that_the_clock_went_back(trial, rits, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(
            "rits.trial.persistence.transaction.now", lambda: "2001-01-01T00:00:00.000000Z"
        )
        trial.new_key("auditor")
    done = rits("verify")
    assert (done.status, done.out[:2]) == (0, "OK")
    assert "Warning: " in done.err
    assert "clock" in done.err
