"""Verifying a database: its tables against its log. test_verify.py does so on a live server."""

import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import Boolean

from rits.errors import Damaged, Unauthenticated, Unavailable
from rits.schemas.terms import Role
from rits.store import tables
from rits.trial.commands.repairs import rebuild_tables
from rits.trial.domain.roles import Caller
from rits.trial.verification.bundle import export_bundle, verify_bundle
from rits.trial.verification.projections import FOLLOWING_THE_LOG
from rits.trial.verification.verify import verify_again, verify_and_note, verify_trial
from tests.support.every_event import recorded
from tests.support.forgery import honest
from tests.support.servers import open_database

OF_PLAIN_VALUES = [table for table in FOLLOWING_THE_LOG if table is not tables.sums]
# A change to one of these is not named by its column.
OTHERWISE = {
    "id": "row",
    "trial_id": "it is missing",
    "seed": "seed is not the one",
    "head_number": "the trial's row says",
    "head_hash": "row has another hash",
}


@pytest.fixture
def copy(tmp_path):
    """The honest trial's database, and a function that runs SQL on it behind its back."""
    (path := tmp_path / "rits.db").write_bytes(recorded().sqlite)
    with (
        open_database(f"sqlite:///{path}") as database,
        closing(sqlite3.connect(path, isolation_level=None)) as other,
    ):
        other.execute("PRAGMA synchronous = OFF")
        yield database, other.execute


def problem(database):
    return verify_trial(database, recorded().trial).problem or ""


def other_value(column, old):
    if isinstance(column.type, tables.JsonText) or column.name in ("design", "blocks"):
        return '["other"]'
    if isinstance(column.type, Boolean):
        return not old
    return old + 1000 if isinstance(old, int) else "other"


@pytest.mark.parametrize("table", OF_PLAIN_VALUES, ids=lambda table: table.name)
def test_a_change_to_any_column_is_found(copy, table):
    database, sql = copy
    for column in table.columns:
        if (table, column.name) == (tables.trials, "id"):
            continue  # then there is no such trial
        [(row, old)] = sql(
            f'SELECT rowid, "{column.name}" FROM {table.name} ORDER BY rowid LIMIT 1'
        )
        change = f'UPDATE {table.name} SET "{column.name}" = ? WHERE rowid = {row}'
        sql(change, [other_value(column, old)])
        named = "no event gives" if column.name.startswith("folded") else f": {column.name} is"
        assert OTHERWISE.get(column.name, named) in problem(database), column.name
        sql(change, [old])
    assert problem(database) == ""


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("UPDATE participants SET results = 'not json'", "not valid JSON"),
        ("DELETE FROM sums WHERE arm = 'placebo'", "table sums, row 'placebo': it is missing"),
        ("UPDATE sums SET latest = zeroblob(length(latest))", "latest is not the sum"),
        ("UPDATE sums SET latest = substr(latest, 9)", "latest is not the sum"),
        ("UPDATE sums SET batch = NULL", "batch is not the sum"),
        ("DELETE FROM keys WHERE role = 'admin'", "admin key was never issued"),
        ("UPDATE keys SET name = 'Other' WHERE role = 'admin'", "admin key was never issued"),
    ],
)
def test_damaged_sums_and_false_admin_keys_are_found(copy, statement, cause):
    database, sql = copy
    sql(statement)
    assert cause in problem(database)


@pytest.mark.parametrize("column", ["revoked_at", "expires_at"])
def test_an_event_after_the_end_of_its_admin_key_passes_and_is_reported(copy, column):
    database, sql = copy
    for year, codes in ((2090, set()), (2020, {"admin_key_had_ended"})):
        sql(f"UPDATE keys SET {column} = '{year}-01-01T00:00:00.000000Z' WHERE role = 'admin'")
        result = verify_trial(database, recorded().trial)
        assert result.ok
        assert {each.code for each in result.warnings} == codes | {"draws_not_logged"}


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("UPDATE trials SET seed = 'ab'", "seed"),
        ("UPDATE events SET body = replace(body, 'Why', 'How')", "does not give its hash"),
        ("UPDATE kits SET lot = 'L2'", "table kits"),
    ],
)
def test_verifying_again_finds_what_changed_since_last_time(copy, statement, cause):
    database, sql = copy
    assert verify_again(database, recorded().trial).ok
    sql("DROP TRIGGER events_refuse_update")
    sql(statement)
    for _ in range(2):
        assert cause in verify_again(database, recorded().trial).problem


def rebuild(database):
    return rebuild_tables(database, Caller.operator(recorded().trial))


def test_a_rebuild_mends_every_column_of_every_table_and_is_in_the_trail(copy):
    database, sql = copy
    for table in FOLLOWING_THE_LOG:
        for column in table.columns:
            if column.name not in ("id", "trial_id", "seed", "head_number"):
                first = f"rowid = (SELECT min(rowid) FROM {table.name})"
                [(old,)] = sql(f'SELECT "{column.name}" FROM {table.name} WHERE {first}')
                change = f'UPDATE {table.name} SET "{column.name}" = ? WHERE {first}'
                sql(change, [other_value(column, old)])
    assert rebuild(database) == "the trial's row has another hash"
    assert (problem(database), rebuild(database)) == ("", None)
    assert sql("SELECT kind FROM events ORDER BY number DESC").fetchone() == ("rebuilt",)


def test_a_rebuild_brings_back_rows_and_removes_those_that_no_event_gives(copy):
    database, sql = copy
    sql("UPDATE keys SET id = 'forged' WHERE role = 'auditor'")
    sql("UPDATE trials SET closed_arms = 'not json'")
    for table in set(FOLLOWING_THE_LOG) - {tables.trials, tables.keys}:
        sql(f"DELETE FROM {table.name}")
    assert "not valid JSON" in rebuild(database)
    assert problem(database) == ""


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("DELETE FROM events WHERE number = (SELECT max(number) FROM events)", "it is missing"),
        ("UPDATE events SET body = replace(body, 'Why', 'How')", "does not give its hash"),
        ("UPDATE trials SET seed = 'ab'", "seed"),
    ],
)
def test_a_rebuild_does_not_cover_up_a_damaged_log(copy, statement, cause):
    database, sql = copy
    for change in ("update", "delete"):
        sql(f"DROP TRIGGER events_refuse_{change}")
    sql(statement)
    before = problem(database)
    with pytest.raises(Damaged, match=cause):
        rebuild(database)
    assert problem(database) == before


def test_a_database_that_verifies_exports_a_bundle_that_does(copy):
    result = verify_bundle(export_bundle(copy[0], Caller.operator(recorded().trial)))
    assert (result.problem, result.events) == (None, len(honest().bodies) + 1)


def test_a_failure_is_told_even_if_the_trial_is_too_damaged_to_log_it(copy):
    database, sql = copy
    sql("UPDATE trials SET design = ''")
    assert not verify_and_note(database, Caller.operator(recorded().trial)).ok


def test_a_success_that_cannot_be_logged_is_not_told(copy):
    database, sql = copy
    sql("CREATE TRIGGER full BEFORE INSERT ON events BEGIN SELECT abs(-1 << 63); END")
    with pytest.raises(Unavailable):
        verify_and_note(database, Caller.operator(recorded().trial))


def test_a_key_that_has_just_been_revoked_is_told_no_verdict(copy):
    database, sql = copy
    key = honest().until("key_issued", role="auditor").data["id"]
    sql("UPDATE keys SET revoked_at = created_at WHERE id = ?", [key])
    with pytest.raises(Unauthenticated):
        verify_and_note(database, Caller(recorded().trial, "auditor", key, Role.AUDITOR))
