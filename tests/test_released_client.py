"""Callers and servers are upgraded at different times, so each must work with the other's past."""

import json
import os
import subprocess
import sys

import pytest

from rits.client import Client
from rits.errors import Unavailable
from tests.fixtures.installation import installed
from tests.support import released_program
from tests.support.designs import design_document
from tests.support.proxy import LOSE_THE_REPLY, proxy
from tests.support.release import unpack

ROLES = ("irt", "edc", "statistician", "auditor", "investigator")


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return unpack(tmp_path_factory.mktemp("release"))


def run_the_program(url, keys, environment):
    """Returns the path of the `rits` that it imported."""
    command = [sys.executable, "-P", released_program.__file__, url, json.dumps(keys)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_released_client_works_with_this_server(trial, release):
    imported = run_the_program(trial.url, {role: trial.key(role) for role in ROLES}, release)
    assert imported.startswith(release["PYTHONPATH"])


@pytest.fixture(scope="module")
def released_server(release, tmp_path_factory):
    with installed(f"sqlite:///{tmp_path_factory.mktemp('released')}/rits.db", release) as rits:
        assert "/amendments" not in rits.http.get("/openapi.json").text
        yield rits


def test_this_client_works_with_the_released_server(release, released_server):
    trial = released_server.create(design_document())
    trial.issue("investigator", "investigator")
    imported = run_the_program(str(released_server.http.base_url), trial.keys, {})
    assert not imported.startswith(release["PYTHONPATH"])


def test_a_call_that_the_released_server_would_log_twice_is_not_sent_again(released_server):
    trial = released_server.create(design_document())
    trial.enrol(1)
    trial.issue("doctor", "investigator")
    with (
        proxy(released_server.http.base_url, LOSE_THE_REPLY) as (url, _),
        Client(url, trial.keys["doctor"]) as doctor,
        pytest.raises(Unavailable, match="502"),
    ):
        doctor.unblind("P1", reason="Overdose")
    assert len(trial.get("auditor", "/trail", kind="unblinding").json()["items"]) == 1
