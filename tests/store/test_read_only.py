"""An auditor's copy is evidence: `rits verify` must leave it exactly as it was."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from rits.store import schema
from rits.store.backup import at_this_version, back_up
from rits.store.database import Database
from rits.store.settings import Settings
from tests.support.designs import lacking
from tests.support.release import FIXTURES, stored
from tests.support.servers import open_database
from tests.support.trials import Trial


def a_backup(database, file):
    back_up(database, file)


def a_copy_of_a_stopped_server(database, file):
    database.disconnect()
    shutil.copy(database.path, file)


def a_copy_of_a_killed_server(database, file):
    for ending in ("", "-wal", "-shm"):
        shutil.copy(f"{database.path}{ending}", f"{file}{ending}")


def a_released_backup(_, file):
    file.write_bytes(stored(FIXTURES / "format-1" / "wide" / "rits.sqlite"))


@pytest.fixture(
    params=[a_backup, a_copy_of_a_stopped_server, a_copy_of_a_killed_server, a_released_backup]
)
def evidence(request, tmp_path):
    """A folder with a rits.db that holds a trial named `equal`."""
    (folder := tmp_path / "evidence").mkdir()
    with open_database(f"sqlite:///{tmp_path}/live.db") as database:
        Trial(database, None, name="equal")
        request.param(database, folder / "rits.db")
    return folder


def contents(folder):
    """The -shm file is an index in shared memory, which any reader may rebuild."""
    return {f.name: f.name.endswith("-shm") or f.read_bytes() for f in folder.iterdir()}


def verify(folder, prefix=()):
    command = [*prefix, sys.executable, "-m", "rits", "verify", "--trial", "equal"]
    environment = os.environ | {"RITS_DATABASE_URL": ""}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.stdout.startswith("OK"), done.stdout + done.stderr


def bound_by_permissions():
    """What to put before a command, since root may otherwise write to anything."""
    if os.geteuid():
        return []
    prefix = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    if not shutil.which("setpriv") or subprocess.run([*prefix, "true"]).returncode:
        lacking("root cannot give up its right to write to any file")
    return prefix


def test_verify_changes_no_byte_and_leaves_no_file(evidence):
    before = contents(evidence)
    verify(evidence)
    assert contents(evidence) == before


def test_verify_reads_a_copy_that_it_may_not_write(evidence):
    prefix = bound_by_permissions()
    for path in (*evidence.iterdir(), evidence):
        path.chmod(0o500)
    assert subprocess.run([*prefix, "touch", evidence / "new"], capture_output=True).returncode
    verify(evidence, prefix)


def test_an_older_schema_is_read_through_an_upgraded_copy(tmp_path, monkeypatch):
    with open_database(url := f"sqlite:///{tmp_path}/rits.db") as database:
        latest = schema.upgrade(database)
    later = shutil.copytree(schema.MIGRATIONS, tmp_path / "migrations")
    (later / "versions" / "9999_next.py").write_text(
        f"revision, down_revision = '9999', {latest!r}\ndef upgrade(): pass"
    )
    monkeypatch.setattr(schema, "MIGRATIONS", later)
    with (
        Database(Settings(database_url=url), read_only=True) as original,
        at_this_version(original) as copy,
    ):
        schema.check(copy)
    assert not copy.path.exists()
    with closing(sqlite3.connect(original.path)) as connection:
        assert connection.execute("SELECT * FROM alembic_version").fetchall() == [(latest,)]
