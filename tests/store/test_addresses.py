"""The service, its backups and its auditors must all mean the same database by one address."""

import os
import subprocess
from urllib.parse import quote

import psycopg
import pytest
from sqlalchemy import make_url

from rits.store.address import parse_address
from rits.store.backup import back_up
from rits.store.database import Database
from rits.store.postgresql import libpq_address
from rits.store.settings import Settings
from tests.support.servers import open_database

ODD_NAMES = ["My%20Trial", "phase 2?", "trial #4", "100%", "Zoë & co"]


@pytest.mark.parametrize("name", ODD_NAMES)
def test_the_default_database_is_in_this_folder_whatever_its_name(tmp_path, monkeypatch, name):
    (folder := tmp_path / name).mkdir()
    (tmp_path / "My Trial").mkdir()
    (tmp_path / "My Trial" / "rits.db").touch()
    monkeypatch.chdir(folder)
    monkeypatch.delenv("RITS_DATABASE_URL", raising=False)
    assert Database().path == folder / "rits.db"


@pytest.mark.parametrize("spell", [str, quote])
@pytest.mark.parametrize("name", ODD_NAMES)
def test_a_database_and_its_backup_land_in_the_folder_that_is_named(tmp_path, name, spell):
    (folder := tmp_path / name).mkdir()
    with open_database(f"sqlite:///{spell(str(folder))}/rits.db") as database:
        back_up(database, folder / "copy")
    with Database(Settings(database_url=f"sqlite:///{folder}/copy"), read_only=True) as copy:
        copy.check_file()
    assert sorted(tmp_path.rglob("*")) == [folder, folder / "copy", folder / "rits.db"]


def test_a_database_that_exists_where_the_url_says_is_not_abandoned(tmp_path):
    for name in ("My%20Trial", "My Trial"):
        (tmp_path / name).mkdir()
    (existing := tmp_path / "My Trial" / "rits.db").touch()
    assert parse_address(f"sqlite:///{tmp_path}/My%20Trial/rits.db").database == str(existing)


def test_options_after_a_file_are_no_part_of_its_name(tmp_path):
    assert parse_address(f"sqlite:///{tmp_path}/a.db?timeout=5").database == f"{tmp_path}/a.db"


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://postgres@/{name}?host={host}&options=-c%20search_path%3Drits",
        "postgres://postgres:p%40ss%20w@/{name}?host={host}&application_name=it%27s%20rits",
        "postgresql+psycopg://postgres@/{name}?host={absent}:5432&host={host}:5432",
        "postgresql://postgres@/{name}?host={absent},{host}&port=5432,5432",
        "postgresql://postgres@{absent}:5432,{host}:5432/{name}?target_session_attrs=read-write",
    ],
)
def test_any_address_that_serves_can_be_backed_up(postgres, tmp_path, monkeypatch, form):
    url = make_url(plain := postgres.new_database())
    with psycopg.connect(plain) as connection:
        connection.execute("CREATE SCHEMA rits")
    host, absent = (quote(str(folder), safe="") for folder in (url.query["host"], tmp_path))
    monkeypatch.setenv("PATH", f"{postgres.bin}:{os.environ['PATH']}")
    with open_database(form.format(name=url.database, host=host, absent=absent)) as database:
        back_up(database, tmp_path / "backup")
    listed = subprocess.check_output(["pg_restore", "--list", tmp_path / "backup"], text=True)
    assert f"TABLE DATA {'rits' if 'search_path' in form else 'public'} events" in listed


@pytest.mark.parametrize("url", ["rits:hunter2@localhost/rits", "localhost/rits?password=hunter2"])
def test_the_password_is_kept_off_the_command_line(url):
    address, password = libpq_address(parse_address(f"postgresql://{url}"))
    assert ("hunter2" in address, password) == (False, "hunter2")
