import os
import shutil
import subprocess

from rits.trial.verify import parse_receipt, verify_trial
from tests.support.load import Load
from tests.support.servers import open_database, run_rits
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

    # The steps of docs/operations.md.
    target = new_url()
    if trial.database.path:
        shutil.copy(file, target.removeprefix("sqlite:///"))
    else:
        restore = [postgres.bin / "pg_restore", "--no-owner", "--single-transaction"]
        subprocess.run([*restore, "--dbname", target, file], check=True)
    with open_database(target) as restored:
        assert verify_trial(restored, trial.id, [before]).ok
        assert "older backup" in verify_trial(restored, trial.id, [after]).problem
