import shutil
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import NullPool, exc, insert, text

from rits.errors import Invalid, SchemaMismatch
from rits.store import schema
from rits.store.database import Database
from rits.store.revision import REVISION
from rits.store.settings import Settings
from rits.store.tables import metadata, replies
from tests.support.servers import Postgres, open_database, run_rits


def test_the_migrations_give_the_tables_that_the_code_uses(database):
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


@pytest.mark.parametrize("table", ["events", "admin_events"])
def test_the_database_itself_refuses_to_change_events(trial, table):
    trial.key("admin")
    wipe = (
        f"REPLACE INTO {table} SELECT * FROM {table}"
        if trial.database.path
        else f"TRUNCATE {table}"
    )
    for statement in (f"UPDATE {table} SET body = ''", f"DELETE FROM {table}", wipe):
        with trial.database.new_engine(poolclass=NullPool).connect() as connection:
            with pytest.raises(exc.DBAPIError, match="append-only"):
                connection.execute(text(statement))
            connection.rollback()


def in_force(database, wanted):
    with database.write() as connection:
        return {query: connection.scalar(text(query)) for query in wanted}


def test_commits_to_sqlite_are_durable_whatever_the_default(tmp_path):
    wanted = {"PRAGMA journal_mode": "wal", "PRAGMA synchronous": 2}
    with open_database(f"sqlite:///{tmp_path}/rits.db") as database:
        assert stat.S_IMODE(database.path.stat().st_mode) == 0o600
        assert in_force(database, wanted) == wanted


def test_commits_to_postgresql_are_durable_whatever_the_default():
    wanted = {"SHOW synchronous_commit": "on", "SHOW fsync": "on"}
    with Postgres() as postgres, open_database(postgres.new_database()) as database:
        with database.write() as connection:
            name = database.url.database
            connection.execute(text(f"ALTER DATABASE {name} SET synchronous_commit = off"))
        database.disconnect()
        assert in_force(database, wanted) == wanted


def test_replicas_may_start_together_on_an_empty_database(new_url):
    url = new_url()
    with ThreadPoolExecutor(3) as pool:
        runs = list(pool.map(lambda _: run_rits("db", "upgrade", url=url), range(3)))
    assert [(run.returncode, REVISION in run.stdout) for run in runs] == [(0, True)] * 3, runs


def test_a_newer_schema_is_refused_with_the_remedy(new_url, run_command):
    with open_database(new_url()) as database, database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    for command in (["serve", "--port", "0"], ["db", "upgrade"]):
        done = run_command(database, *command)
        assert (done.status, "Install the newer version" in done.err) == (1, True)


def test_an_older_schema_is_refused_until_it_is_upgraded(new_url, tmp_path, monkeypatch):
    with open_database(new_url()) as database:
        later = shutil.copytree(schema.MIGRATIONS, tmp_path / "migrations")
        (later / "versions" / "9999_next.py").write_text(
            f"revision, down_revision = '9999', {schema.upgrade(database)!r}\ndef upgrade(): pass"
        )
        monkeypatch.setattr(schema, "MIGRATIONS", later)
        with pytest.raises(SchemaMismatch, match=r"older.*rits db upgrade"):
            schema.prepare(database)
        assert schema.upgrade(database) == "9999"
        schema.check(database)


@pytest.mark.parametrize("url", ["mysql://user:hunter2@localhost/x", "sqlite://", "rits.db"])
def test_an_unusable_address_is_refused_without_repeating_it(url):
    with pytest.raises(Invalid, match="RITS_DATABASE_URL") as refusal:
        Database(Settings(database_url=url))
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("query", "variable", "seconds"),
    [("", "", "5"), ("&connect_timeout=30", "", "30"), ("", "40", "40")],
)
def test_an_operators_own_connect_timeout_is_kept(postgres, monkeypatch, query, variable, seconds):
    if variable:
        monkeypatch.setenv("PGCONNECT_TIMEOUT", variable)
    with open_database(postgres.new_database() + query) as database, database.write() as connection:
        options = {each.keyword: each.val for each in connection.connection.pgconn.info}
    assert options[b"connect_timeout"] == seconds.encode()


def test_a_read_that_fails_leaves_no_old_snapshot_for_the_next(new_url):
    count = text("SELECT count(*) FROM replies")
    with open_database(new_url()) as database:
        with suppress(LookupError), database.read() as connection:
            raise LookupError(connection.scalar(count))
        with database.write() as connection:
            connection.execute(insert(replies).values(digest="", fingerprint="", reply=""))
        with database.read(snapshot=False) as connection:
            assert connection.scalar(count) == 1
