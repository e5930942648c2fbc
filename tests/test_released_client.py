"""Callers and servers are upgraded at different times, so each must work with the other's past."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from functools import cache

import pytest

from rits.client import Client
from rits.errors import Unavailable
from tests.fixtures.installation import installed
from tests.support import released_program_0_1, released_program_0_2
from tests.support.designs import design_document
from tests.support.proxy import LOSE_THE_REPLY, proxy
from tests.support.release import released
from tests.support.stocked import WITH_KITS
from tests.support.trials import Trial

DOSES = {"placebo": 0, "low dose": 10, "high dose": 30}
# For each release: a program that uses what it added, and the design and roles that it needs.
PROGRAMS = {
    "0.1": (released_program_0_1, design_document(), ["investigator"]),
    "0.2": (
        released_program_0_2,
        design_document(**WITH_KITS, doses=DOSES, adverse_events=["rash"]),
        ["manager", "supply"],
    ),
}
PAIRS = [("0.1", "0.1"), ("0.2", "0.1"), ("0.2", "0.2")]  # a release, and a program that it can run


def run(program, url, keys, design, environment):
    """Returns the path of the `rits` that it imported."""
    command = [sys.executable, "-P", program.__file__, url, json.dumps(keys), json.dumps(design)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(("release", "written_for"), PAIRS)
def test_a_released_client_works_with_this_server(sqlite_service, release, written_for):
    program, design, roles = PROGRAMS[written_for]
    trial, environment = Trial(*sqlite_service, design), released(release)
    keys = trial.keys | {role: trial.key(role) for role in roles}
    imported = run(program, trial.url, keys, design, environment)
    assert imported.startswith(environment["PYTHONPATH"])


@pytest.fixture(scope="module")
def server_of(tmp_path_factory):
    with ExitStack() as stack:

        @cache
        def start(release):
            url = f"sqlite:///{tmp_path_factory.mktemp('released')}/rits.db"
            rits = stack.enter_context(installed(url, released(release)))
            assert rits.http.get("/openapi.json").json()["info"]["version"].startswith(release)
            return rits

        yield start


@pytest.mark.parametrize("release", PROGRAMS)
def test_this_client_works_with_a_released_server(server_of, release):
    program, design, roles = PROGRAMS[release]
    trial = (server := server_of(release)).create(design)
    for role in roles:
        trial.issue(role, role)
    imported = run(program, str(server.http.base_url), trial.keys, design, {})
    assert not imported.startswith(released(release)["PYTHONPATH"])


def test_a_call_that_the_first_release_would_log_twice_is_not_sent_again(server_of):
    trial = (server := server_of("0.1")).create(design_document())
    trial.enrol(1)
    trial.issue("doctor", "investigator")
    with (
        proxy(server.http.base_url, LOSE_THE_REPLY) as (url, _),
        Client(url, trial.keys["doctor"]) as doctor,
        pytest.raises(Unavailable, match="502"),
    ):
        doctor.unblind("P1", reason="Overdose")
    assert len(trial.get("auditor", "/trail", kind="unblinding").json()["items"]) == 1
