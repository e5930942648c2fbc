"""A fault that repeating will not cure is named to the operator, and to nobody else."""

import logging
import secrets
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import psycopg
import pytest
from sqlalchemy import make_url

from rits.api.logs import JsonFormatter
from rits.errors import Invalid, RitsError
from rits.store import schema
from rits.store.database import Database
from rits.store.diagnosis import diagnose
from rits.store.settings import Settings
from rits.web.app import create_app
from tests.support.servers import free_port, in_thread, new_client, open_database, run_rits
from tests.support.trials import Trial, refused

PASSWORD = "hunter2"


@pytest.fixture
def url(postgres):
    return make_url(postgres.new_database()).set(password=PASSWORD)


def spelt(url):
    return url.render_as_string(hide_password=False)


def as_superuser(url, *statements):
    with psycopg.connect(spelt(url), autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement)


def new_role(url, rights="LOGIN"):
    as_superuser(url, f"CREATE ROLE {(name := f'clerk_{secrets.token_hex(4)}')} {rights}")
    return url.set(username=name)


def in_latin_1(url):
    name = f"{url.database}_latin"
    as_superuser(url, f"CREATE DATABASE {name} ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0")
    return url.set(database=name)


def beside_another_program(url):
    as_superuser(url, "CREATE TABLE trials (id int)")
    return url


def with_options(**options):
    return lambda url: url.update_query_dict(options)


FAULTS = {
    "permission denied for schema public.*GRANT USAGE, CREATE": new_role,
    'role "nobody" does not exist.*Create it': lambda url: url.set(username="nobody"),
    'database "absent" does not exist.*Create it': lambda url: url.set(database="absent"),
    "not permitted to log in.*LOGIN": lambda url: new_role(url, "NOLOGIN"),
    "encoding is LATIN1.*UTF8": in_latin_1,
    '"trials" already exists.*of its own': beside_another_program,
    "no schema has been selected.*search_path": with_options(options="-c search_path=absent"),
    "read-only.*primary": with_options(options="-c default_transaction_read_only=on"),
    'invalid connection option "sslmod".*Correct': with_options(sslmod="require"),
    "invalid sslmode value": with_options(sslmode="yes"),
    "Connection refused": lambda url: url.set(host="127.0.0.1", port=free_port(), query={}),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_the_cause_is_named_without_the_password(url, cause):
    with (
        Database(Settings(database_url=spelt(FAULTS[cause](url)))) as database,
        pytest.raises(RitsError, match=cause) as refusal,  # this reads its notes too
    ):
        schema.prepare(database)
    assert PASSWORD not in f"{database} {refusal.value} {getattr(refusal.value, '__notes__', '')}"


def test_a_tls_mismatch_is_named():
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor(1) as pool:

        def decline_tls():
            with listener.accept()[0] as connection:
                connection.recv(8)
                connection.sendall(b"N")  # as PostgreSQL does with `ssl = off`
                connection.recv(1)

        pool.submit(decline_tls)
        port = listener.getsockname()[1]
        url = f"postgresql://rits@127.0.0.1:{port}/rits?sslmode=require&gssencmode=disable"
        with pytest.raises(RitsError, match=r"does not support SSL.*Check sslmode"):
            open_database(url)


def test_a_command_prints_the_cause_and_no_advice_to_try_again(url):
    done = run_rits("serve", "--port", "0", url=spelt(new_role(url)))
    assert done.returncode == 1
    assert done.stderr.splitlines()[1].startswith("Error: The database says: permission denied")
    assert "again" not in done.stderr
    assert PASSWORD not in done.stderr


def test_a_caller_learns_nothing_of_the_database_and_the_log_does(url, caplog):
    with (
        Database(Settings(database_url=spelt(url.set(username="nobody")))) as database,
        in_thread(create_app(database)) as address,
        caplog.at_level(logging.WARNING),
    ):
        problem = refused(httpx.get(f"{address}/ready"), 503)
    assert "operator" in problem["detail"]
    assert "nobody" not in str(problem)
    [line] = map(JsonFormatter().format, caplog.records)
    assert 'role \\"nobody\\" does not exist' in line
    assert PASSWORD not in line


def test_a_latin_1_database_that_is_in_use_carries_on_and_names_its_limit(url, caplog, monkeypatch):
    monkeypatch.setattr(schema, "_require_unicode", lambda _: None)  # as the first release
    with (
        open_database(spelt(in_latin_1(url))) as database,
        in_thread(create_app(database)) as address,
        new_client(address) as http,
    ):
        trial = Trial(database, http)
        assert trial.randomize("Zoë").status_code == 201
        assert "operator" in refused(trial.randomize("Łucja"), 503)["detail"]
    assert "needs a UTF8 database" in caplog.records[-1].fields["detail"]


def test_a_message_that_may_quote_stored_values_is_not_repeated(url):
    with psycopg.connect(spelt(url)) as connection, pytest.raises(psycopg.Error) as failure:
        connection.execute("SELECT 'high dose'::int")
    assert "dose" in str(failure.value)
    assert "dose" not in diagnose(failure.value).text


def test_a_sqlite_path_that_cannot_be_opened_is_named(tmp_path):
    with pytest.raises(RitsError, match=r"unable to open database file.*Check the path"):
        open_database(f"sqlite:///{tmp_path}")


@pytest.mark.parametrize("password", ["a@hunter2", "a@hunter2/b", "a@b?hunter2"])
def test_an_unescaped_password_is_refused_before_any_of_it_is_taken_for_a_host(password):
    with pytest.raises(Invalid, match="%40") as refusal:
        Database(Settings(database_url=f"postgresql://rits:{password}@localhost/rits"))
    assert "hunter2" not in str(refusal.value)
