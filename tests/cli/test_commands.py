import json
import re
from functools import partial

from rits import __version__
from tests.support.designs import ROOT
from tests.support.servers import run_rits

DESIGN = ROOT / "examples" / "design.yaml"


def test_help_and_version_load_nothing_heavy():
    assert run_rits("--version").stdout == f"rits {__version__}\n"
    loaded = run_rits("--help", PYTHONPROFILEIMPORTTIME="1").stderr
    assert "typer" in loaded
    assert not re.search("numpy|pydantic|sqlalchemy|fastapi|httpx", loaded)


def test_the_default_database_is_a_file_whose_path_is_printed(tmp_path):
    absent = run_rits("trial", "list", cwd=tmp_path)
    assert (absent.returncode, list(tmp_path.iterdir())) == (1, [])
    done = run_rits("trial", "create", DESIGN, "--json", cwd=tmp_path)
    assert set(json.loads(done.stdout)["keys"]) == {"irt", "edc", "statistician", "auditor"}
    assert f"Database: {tmp_path / 'rits.db'}" in done.stderr


def test_output_survives_a_locale_that_cannot_spell_it():
    done = run_rits("trial", "check", DESIGN, PYTHONIOENCODING="ascii")
    assert "unit: cells/µL" in done.stdout


def test_a_faulty_design_lists_its_faults_without_a_traceback(run_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = DESIGN.read_text().replace("weight", "wieght").replace("  better: lower\n", "")
    (design := tmp_path / "design.yaml").write_text(text)
    done = run_command(None, "trial", "create", design)
    assert (done.status, done.out) == (1, "")
    assert "efficacy.better: required" in done.err
    assert "allocation.wieght: unknown key; did you mean 'weight'?" in done.err
    assert "Traceback" not in done.err


def test_keys_from_the_command_line(trial, run_command, monkeypatch):
    rits = partial(run_command, trial.database, "key")
    options = ["--trial", trial.id, "--role", "pharmacist", "--name", "[red]Oslo", "--json"]
    monkeypatch.setenv("RITS_USER", "Operator 1")
    key = json.loads(rits("create", *options).out)
    monkeypatch.delenv("RITS_USER")
    assert trial.get(key["key"], "/trial").status_code == 200
    assert "[red]Oslo" in rits("list", "--trial", trial.id).out
    assert rits("revoke", key["id"], "--reason", "Done").status == 0
    assert trial.get(key["key"], "/trial").status_code == 401
    assert [event["kind"] for event in trial.trail(user="Operator 1")] == ["key_issued"]


def test_verify_exits_with_1_and_names_the_first_bad_event(trial, run_command, tmp_path):
    rits, bundle = partial(run_command, trial.database), tmp_path / "bundle.jsonl"
    (kept := tmp_path / "replies.json").write_text(json.dumps(trial.enrol(3)))
    sound = rits("verify", "--trial", trial.id, "--receipts", kept)
    assert (sound.status, "3 allocations and 3 receipts" in sound.out) == (0, True)
    kept.write_text(kept.read_text() + f"\n99:{'a' * 63}")
    assert "64 hex digits" in rits("verify", "--trial", trial.id, "--receipts", kept).err
    rits("export", "--trial", trial.id, "--out", bundle)
    bundle.write_text(bundle.read_text().replace("P2", "P7"))
    forged = run_command(None, "verify", "--bundle", bundle)
    assert (forged.status, forged.out) == (1, "FAILED: event 8: its text does not give its hash\n")
