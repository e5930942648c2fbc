import json
import os
import re
import sqlite3
from contextlib import closing

from rits.trial.verification.verify import parse_receipt, verify_trial
from tests.support.designs import ROOT
from tests.support.load import Load
from tests.support.servers import open_database, restore
from tests.support.trials import ok


def test_a_backup_taken_under_load_restores_and_receipts_show_what_it_lacks(
    make_trial, new_url, postgres, run_command, tmp_path, monkeypatch
):
    trial, file = make_trial(planned_size=10**6), tmp_path / "backup"
    monkeypatch.setenv("PATH", str(postgres.bin), prepend=os.pathsep)
    with Load(trial, [trial.url]).running(1) as load:
        load.wait_for_progress()
        before = parse_receipt(load.allocations["L2"]["receipt"])
        done = run_command(trial.database, "db", "backup", file)
    assert done.status == 0, done.err
    after = parse_receipt(ok(trial.randomize("after"))["receipt"])
    assert "never overwrites" in run_command(trial.database, "db", "backup", file).err

    target = restore(file, new_url(), postgres)
    with open_database(target) as restored:
        assert verify_trial(restored, trial.id, [before]).ok
        assert "older backup" in verify_trial(restored, trial.id, [after]).problem


def test_a_damaged_sqlite_file_is_found_by_verify_and_by_backup(run_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = ROOT / "tests" / "fixtures" / "format-1"
    sound, file = (folder / "rits.sqlite").read_bytes(), tmp_path / "rits.db"
    trial = json.loads((folder / "expected.json").read_text())["sqlite"]["look"]["trial"]

    file.write_bytes(sound.replace(b'"kind":"unblinding"', b'"k\xe9nd":"unblinding"'))
    done = run_command(None, "verify", "--trial", trial)
    assert (done.status, "its text does not give its hash" in done.out) == (1, True)

    file.write_bytes(sound)
    with closing(sqlite3.connect(file)) as connection:
        index = "SELECT rootpage FROM sqlite_master WHERE name = 'sqlite_autoindex_keys_2'"
        start = (connection.execute(index).fetchone()[0] - 1) * 4096
    file.write_bytes(sound[:start] + bytes(4096) + sound[start + 4096 :])
    for command in (["verify", "--trial", trial], ["db", "backup", "copy"]):
        done = run_command(None, *command)
        assert (done.status, bool(re.search("damaged|malformed", done.err))) == (1, True)
    assert not (tmp_path / "copy").exists()
