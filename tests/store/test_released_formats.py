"""What any release stored must open whole, and verify, in this one."""

import json
import shutil
import subprocess

import numpy as np
import pytest

from rits.store import schema
from rits.store.database import Database
from rits.store.settings import Settings
from rits.trial.commands.randomize import randomize
from rits.trial.domain.roles import Caller
from rits.trial.monitoring.looks import monitor
from rits.trial.persistence.history import read_history
from rits.trial.queries.allocation_log import log_page
from rits.trial.verification.bundle import verify_bundle
from rits.trial.verification.verify import parse_receipt, verify_trial
from tests.support.designs import ROOT
from tests.support.trials import PERSON, numbers

EACH_FORMAT = pytest.mark.parametrize(
    "folder", sorted((ROOT / "tests" / "fixtures").glob("format-*")), ids=lambda path: path.name
)


@EACH_FORMAT
@pytest.mark.parametrize(("name", "allocations"), [("open", 29), ("closed", 8)])
def test_a_stored_bundle_verifies(folder, name, allocations):
    result = verify_bundle((folder / f"{name}.jsonl").read_bytes())
    assert (result.problem, result.allocations) == (None, allocations)


@EACH_FORMAT
def test_a_stored_database_opens_verifies_and_carries_on(folder, backend, new_url, postgres):
    url, expected = new_url(), json.loads((folder / "expected.json").read_text())[backend]
    if backend == "sqlite":
        shutil.copy(folder / "rits.sqlite", url.removeprefix("sqlite:///"))
    else:
        load = [postgres.bin / "psql", "--set=ON_ERROR_STOP=1", "--file", folder / "postgresql.sql"]
        subprocess.run([*load, url], check=True, capture_output=True)

    trial, receipts = expected["look"]["trial"], [parse_receipt(expected["look"]["head"])]
    with Database(Settings(database_url=url)) as database:
        schema.upgrade(database)
        assert verify_trial(database, trial, receipts).problem is None
        items = log_page(read_history(database, trial)).items
        for item, stored in zip(items, expected["log"], strict=True):
            assert item.model_dump(include=set(stored)) == stored
        look = monitor(database, Caller.operator(trial)).model_dump()
        np.testing.assert_allclose(numbers(look), numbers(expected["look"]), rtol=1e-9)
        assert randomize(database, Caller.operator(trial), "next", PERSON)[0].sequence == 30
        assert verify_trial(database, trial, receipts).ok
