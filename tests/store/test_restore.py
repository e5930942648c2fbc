"""Serving a backup, after sites were given allocations and kits that it lacks."""

import csv
import json
import os
from copy import copy
from functools import partial
from types import SimpleNamespace

import pytest
from sqlalchemy import insert

from rits.client import Client
from rits.errors import LogBehind
from rits.store.backup import back_up
from rits.store.tables import live_trials
from rits.trial.verification.bundle import verify_bundle
from rits.trial.verification.verify import parse_receipt
from tests.support.kits import kits_of, with_kits
from tests.support.servers import restore
from tests.support.trials import PERSON, Trial, ok, refused, served_here

COLUMNS = ("participant_id", "sequence", "site", "visit", "kit", "date", *PERSON)


@pytest.fixture(scope="module")
def original(new_url, postgres, tmp_path_factory):
    """P1 and P2 are in the backup. L3 to L8, and a later kit for P1 and for L3, are not."""
    file = tmp_path_factory.mktemp("restore") / "backup"
    with served_here(new_url()) as service, pytest.MonkeyPatch.context() as patch:
        keys = {"allocation": {"burn_in": 6, "update_every": 5}, "adverse_events": ["death"]}
        trial = with_kits(partial(Trial, *service), 16, ["S1"], 0, **keys)
        kept = [ok(trial.randomize(name, site="S1")) for name in ("P1", "P2")]
        trial.key("investigator")
        patch.setenv("PATH", f"{postgres.bin}:{os.environ['PATH']}")
        assert back_up(trial.database, file)
        lost = [ok(trial.randomize(f"L{number}", site="S1")) for number in range(3, 9)]
        later = [
            ok(trial.post("edc", "/dispense", participant_id=name, visit="week 4"))
            for name in ("P1", "L3")
        ]
    rows = [each | PERSON | {"date": each["randomized_at"]} for each in kept + lost]
    rows += [each | {"sequence": None} for each in later]
    return SimpleNamespace(trial=trial, file=file, kept=kept, lost=lost, later=later, rows=rows)


@pytest.fixture
def restored(original, new_url, postgres):
    url = restore(original.file, new_url(), postgres)
    trial = copy(original.trial)
    trial.keys = dict(trial.keys)
    with served_here(url) as (trial.database, trial.http):
        yield trial


@pytest.fixture
def confirm(restored, run_command, tmp_path):
    def run(*options, rows=None, **how):
        if rows is not None:
            with (file := tmp_path / "lost.csv").open("w", newline="") as out:
                writer = csv.DictWriter(out, COLUMNS, extrasaction="ignore")
                writer.writeheader()
                writer.writerows(rows)
            options += ("--lost", file)
        why = ("--reason", "The disk failed")
        return run_command(restored.database, "db", "confirm-restore", *why, *options, **how)

    return run


def test_a_backup_gives_nothing_out_until_it_is_confirmed_but_it_unblinds(restored, confirm):
    assert "--lost" in confirm("--dry-run").err
    assert confirm(at_terminal=lambda: "n").status == 1
    for reply in (
        restored.randomize("N1", site="S1"),
        restored.post("edc", "/dispense", participant_id="P1", visit="week 4"),
    ):
        assert refused(reply, 409)["code"] == "restore_unconfirmed"
    assert not ok(restored.get("edc", "/trial"))["enrolment_open"]
    assert ok(restored.http.get("/ready"))["status"] == "degraded"
    known = ok(restored.post("investigator", "/unblind", participant_id="P1", reason="Overdose"))
    assert [each["code"] for each in known["warnings"]] == ["restore_unconfirmed"]
    unknown = restored.post("investigator", "/unblind", participant_id="L3", reason="Overdose")
    assert "packing list" in refused(unknown, 404)["detail"]
    assert confirm().status == 0
    assert ok(restored.http.get("/ready"))["status"] == "ok"
    assert [each["reason"] for each in restored.trail(kind="restore_confirmed")] == [
        "The disk failed"
    ]
    assert ok(restored.randomize("N1", site="S1"))["sequence"] == 3


def test_whoever_was_unblinded_by_their_kit_meanwhile_is_named(original, restored, confirm):
    ok(restored.post("investigator", "/unblind", kit=original.lost[1]["kit"], reason="Overdose"))
    assert "recorded for nobody: L4. " in confirm(rows=original.rows).err


def test_the_receipts_show_how_far_the_lost_log_went(original, restored):
    receipts = [parse_receipt(each["receipt"]) for each in original.later + original.lost]
    assert f"a receipt for event {max(receipts).number}," in restored.verify(receipts).problem


def test_a_column_of_the_lost_that_is_not_read_is_named(confirm, tmp_path):
    (file := tmp_path / "sent.csv").write_text("participant_id,sequence,Pack\n")
    assert "Ignored: Pack" in confirm("--dry-run", "--lost", file).out


def test_once_the_lost_are_entered_no_number_and_no_kit_is_given_twice(original, restored, confirm):
    assert "6 lost allocations and 2 later kits" in confirm(rows=original.rows).out
    new = [ok(restored.randomize(f"N{number}", site="S1")) for number in range(6)]
    assert [each["sequence"] for each in new] == list(range(9, 15))
    given = {each["kit"] for each in original.rows + new}
    assert len(given) == len(original.rows + new)
    assert {k for k, kit in kits_of(restored).items() if kit["status"] == "dispensed"} == given
    assert restored.verify().problem is None
    assert verify_bundle(restored.get("auditor", "/export").content).problem is None


def test_the_lost_keep_their_arms_and_their_care_but_are_not_analysed(original, restored, confirm):
    confirm(rows=original.rows)
    first, who = original.lost[0], {"participant_id": "L3"}
    again = ok(restored.randomize("L3", site="S1"))
    drawn = {name: value for name, value in first.items() if not name.startswith("propensit")}
    assert again == drawn | {"receipt": again["receipt"]}
    assert ok(restored.post("investigator", "/unblind", **who, reason="Why"))["arm"] == first["arm"]
    kits = [ok(restored.post("edc", "/dispense", **who, visit=v))["kit"] for v in ("week 4", "8")]
    assert (kits[0], kits_of(restored)[kits[1]]["arm"]) == (original.later[1]["kit"], first["arm"])
    ok(restored.outcome("L3", efficacy=-5))
    refused(restored.decide("include", **who), 409, "participant_id")
    ok(restored.post("edc", "/adverse-events", **who, event="death"))
    look = restored.monitor()
    [warning] = [each["message"] for each in look["warnings"] if each["code"] == "lost_allocations"]
    assert "of 6 of the participants" in warning
    assert warning.endswith(f"death in 1 on {first['arm']}.")
    assert [sum(arm[name] for arm in look["arms"]) for name in ("excluded", "analysed")] == [6, 0]
    assert warning in restored.get("statistician", "/report", audience="closed").text
    assert "among them" not in restored.get("statistician", "/report", audience="open").text


def test_a_visits_later_kit_is_its_replacement_however_it_is_listed(original, restored, confirm):
    first, kits = original.rows[-2] | {"date": "2026-04-01"}, kits_of(restored)
    alike = (k for k, kit in kits.items() if kit["arm"] == kits[first["kit"]]["arm"])
    spare = next(k for k in alike if k != first["kit"] and kits[k]["status"] == "at_site")
    second = first | {"kit": spare, "date": "2026-04-02", "visit": "Wk4"}
    assert confirm(rows=[second, first]).status == 0
    kits = kits_of(restored)
    assert (kits[first["kit"]]["status"], kits[spare]["status"]) == ("replaced", "dispensed")


def test_a_log_with_lost_participants_can_be_analysed_as_a_table(
    original, restored, confirm, run_command, tmp_path
):
    confirm(rows=original.rows)
    design, table = tmp_path / "design.json", tmp_path / "log.csv"
    design.write_text(json.dumps(restored.document))
    table.write_bytes(restored.get("auditor", "/log", format="csv").content)
    look = json.loads(run_command(restored.database, "analyze", design, table, "--json").out)
    assert look["arms"] == restored.monitor()["arms"]


def test_numbers_whose_holders_are_unknown_are_skipped_until_found(original, restored, confirm):
    assert "numbers: 3 to 8." in confirm("--last-sequence", 8).err
    assert ok(restored.randomize("N1", site="S1"))["sequence"] == 9
    assert [item["sequence"] for item in restored.log(after=2)] == [9]
    found = [row for row in original.rows[2:8] if row["kit"] != restored.log()[-1]["kit"]]
    for count in (len(found), 0):
        assert f": {count} lost" in confirm("--trial", restored.id, rows=found).out
    assert restored.verify().problem is None


def test_a_file_with_bad_rows_names_each_and_changes_nothing(original, restored, confirm):
    p1, _, l3, l4, l5, l6 = original.rows[:6]
    bad = [l3 | {"sequence": 1}, l4 | {"kit": p1["kit"]}, l5 | {"kit": "1"}, l6 | {"site": "S9"}]
    done = confirm(rows=[*bad, original.rows[-1], p1 | {"sequence": 7}])
    named = [line.split(":")[0].strip() for line in done.err.splitlines() if "line " in line]
    fields = ["sequence", "kit", "kit", "site", "participant_id", "participant_id"]
    assert sorted(named) == [f"line {n}, {field}" for n, field in enumerate(fields, start=2)]
    refused(restored.randomize("N1", site="S1"), 409)


def test_a_receipt_shows_up_any_other_kind_of_backup(original, restored, caplog):
    with restored.database.write() as connection:
        connection.execute(insert(live_trials).values(trial_id=restored.id))
    lost = original.lost[0]["receipt"]
    with Client(restored.url, restored.key("irt"), receipt=lost) as irt:
        for _ in range(3):  # refusals are logged, so the log grows past the receipt's number
            with pytest.raises(LogBehind):
                irt.randomize("N1", PERSON, site="S1")
        assert "the log lacks a caller's receipt" in caplog.text
        irt.receipt = original.kept[0]["receipt"]
        latest = irt.randomize("N1", PERSON, site="S1").receipt
        assert (irt.participant("P2").sequence, irt.receipt) == (2, latest)
    with Client(restored.url, restored.key("investigator"), receipt=lost) as doctor:
        assert [each.code for each in doctor.unblind("P1", reason="Why").warnings] == ["log_behind"]


def test_a_garbled_receipt_does_not_hold_up_an_emergency(trial):
    trial.enrol(1)
    body = {"participant_id": "P1", "reason": "Overdose"}
    reply = trial.request("investigator", "POST", "/unblind", {"X-Rits-Receipt": "7"}, json=body)
    assert [each["code"] for each in ok(reply)["warnings"]] == ["invalid"]


@pytest.mark.parametrize(("receipt", "status"), [("7", 422), (f"9999999999:{'0' * 64}", 409)])
def test_an_impossible_receipt_is_refused(trial, receipt, status):
    reply = trial.request("edc", "GET", "/trial", {"X-Rits-Receipt": receipt})
    refused(reply, status, "X-Rits-Receipt")
