import json
import os
import re
import sqlite3
from contextlib import closing

from rits.trial.verification.verify import parse_receipt, verify_trial
from tests.support.designs import ROOT
from tests.support.load import Load
from tests.support.servers import open_database, restore, run_rits
from tests.support.trials import ok


def test_a_backup_taken_under_load_restores_and_receipts_show_what_it_lacks(
    make_trial, new_url, postgres, tmp_path
):
    trial, file = make_trial(planned_size=10**6), tmp_path / "backup"
    url, path = trial.database.settings.database_url, f"{postgres.bin}:{os.environ['PATH']}"
    with Load(trial, [trial.url]).running(1) as load:
        load.wait_for_progress()
        before = parse_receipt(load.allocations["L2"]["receipt"])
        done = run_rits("db", "backup", file, url=url, PATH=path)
    assert done.returncode == 0, done.stderr
    after = parse_receipt(ok(trial.randomize("after"))["receipt"])
    assert "never overwrites" in run_rits("db", "backup", file, url=url, PATH=path).stderr

    target = restore(file, new_url(), postgres)
    with open_database(target) as restored:
        assert verify_trial(restored, trial.id, [before]).ok
        assert "older backup" in verify_trial(restored, trial.id, [after]).problem


def test_a_damaged_sqlite_file_is_found_by_verify_and_by_backup(tmp_path):
    folder = ROOT / "tests" / "fixtures" / "format-1"
    sound, file = (folder / "rits.sqlite").read_bytes(), tmp_path / "rits.db"
    trial = json.loads((folder / "expected.json").read_text())["sqlite"]["look"]["trial"]

    file.write_bytes(sound.replace(b'"kind":"unblinding"', b'"k\xe9nd":"unblinding"'))
    done = run_rits("verify", "--trial", trial, cwd=tmp_path)
    assert (done.returncode, "its text does not give its hash" in done.stdout) == (1, True)

    file.write_bytes(sound)
    with closing(sqlite3.connect(file)) as connection:
        index = "SELECT rootpage FROM sqlite_master WHERE name = 'sqlite_autoindex_keys_2'"
        start = (connection.execute(index).fetchone()[0] - 1) * 4096
    file.write_bytes(sound[:start] + bytes(4096) + sound[start + 4096 :])
    for command in (["verify", "--trial", trial], ["db", "backup", "copy"]):
        done = run_rits(*command, cwd=tmp_path)
        assert (done.returncode, bool(re.search("damaged|malformed", done.stderr))) == (1, True)
    assert not (tmp_path / "copy").exists()
