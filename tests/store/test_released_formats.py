"""What any release stored must open whole, and verify, in this one."""

import json
from contextlib import ExitStack
from copy import deepcopy
from functools import cache
from typing import get_args

import pytest
from pydantic import BaseModel

from rits.design import Design, parse_design
from rits.schemas.terms import Kind, KitMark
from rits.store import schema
from rits.store.database import Database
from rits.store.settings import Settings
from rits.trial.domain.events import Actor, EventData
from rits.trial.domain.roles import Caller
from rits.trial.verification.bundle import verify_bundle
from rits.trial.verification.verify import parse_receipt, verify_trial
from rits.web.app import create_app
from tests.support.release import FIXTURES, expected_in, restore, stored
from tests.support.servers import in_thread, new_client
from tests.support.trials import PERSON, Trial, ok

FIRST = FIXTURES / "format-1"
BUNDLES = sorted(
    path.with_name(path.name.removesuffix(".gz")) for path in FIXTURES.rglob("*.jsonl*")
)
FOLDERS = sorted(path.parent for path in FIXTURES.rglob("rits.sqlite*"))


class StoredTrial(Trial):
    """One that is in the database already. Its keys are issued anew, as they are needed."""

    def __init__(self, database, http, shown):
        self.database, self.http, self.shown = database, http, shown
        self.id, self.keys = shown["look"]["trial"], {}
        self.operator = Caller.operator(self.id)


def name_of(path):
    return str(path.relative_to(FIXTURES))


@pytest.mark.parametrize("path", BUNDLES, ids=name_of)
def test_a_stored_bundle_verifies_to_its_end(path):
    content = stored(path)
    kinds = [json.loads(line)["kind"] for line in content.splitlines()[1:]]
    result = verify_bundle(content)
    assert result.problem is None
    assert (result.events, result.allocations) == (len(kinds), kinds.count("randomized"))


@pytest.fixture(scope="module")
def stored_events():
    lines = (line for path in BUNDLES for line in stored(path).splitlines()[1:])
    return [json.loads(json.loads(line)["body"]) for line in lines]


def test_every_kind_of_event_and_of_mark_is_in_some_stored_bundle(stored_events):
    assert {each["kind"] for each in stored_events} == set(Kind)
    assert {each["data"].get("mark") for each in stored_events} == {None, *get_args(KitMark)}


def test_every_field_of_an_event_is_in_some_stored_bundle(stored_events):
    fields = {(model.kind, name) for model in get_args(EventData) for name in model.model_fields}
    used = {(each["kind"], name) for each in stored_events for name in each["data"]}
    assert fields - used == set()
    assert {name for each in stored_events for name in each["actor"]} == set(Actor.model_fields)


def keys_in(value):
    """Each section's class, with each key that the logged document gives it."""
    if isinstance(value, BaseModel):
        for name in value.model_fields_set:
            yield type(value), name
            yield from keys_in(getattr(value, name))
    elif isinstance(value, dict | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from keys_in(each)


def sections_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
        inner = [field.annotation for field in annotation.model_fields.values()]
    else:
        inner = get_args(annotation)
    for each in inner:
        yield from sections_in(each)


def test_every_design_key_is_in_some_stored_bundle(stored_events):
    logged = (each["data"]["design"] for each in stored_events if "design" in each["data"])
    used = {key for document in logged for key in keys_in(parse_design(document))}
    missing = [
        (section, name)
        for section in set(sections_in(Design))
        for name in section.model_fields
        if not any(issubclass(cls, section) and key == name for cls, key in used)
    ]
    assert missing == [(Design, "seed")]  # which is never logged


@pytest.fixture(scope="module")
def upgraded(new_url, postgres, backend):
    """Restores a folder's database, upgrades it, serves it, and gives its trials."""
    with ExitStack() as stack:

        def open_trials(folder):
            restore(folder, url := new_url(), postgres)
            database = stack.enter_context(Database(Settings(database_url=url)))
            schema.upgrade(database)
            address = stack.enter_context(in_thread(create_app(database)))
            http = stack.enter_context(new_client(address))
            expected = expected_in(folder)[backend]
            named = {"open": expected} if folder == FIRST else expected
            return {name: StoredTrial(database, http, shown) for name, shown in named.items()}

        yield open_trials


@pytest.fixture(scope="module")
def to_read(upgraded):
    """The same, once for each folder, for the tests that only read."""
    return cache(upgraded)


def as_stored(now, then):
    """`now` without the fields that have been added since, and with rounding forgiven."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: as_stored(now[key], then[key]) for key in then if key in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(as_stored, now, then))
    return pytest.approx(now, rel=1e-9) if isinstance(now, float) else now


@pytest.mark.parametrize("folder", FOLDERS, ids=name_of)
def test_a_stored_database_verifies(to_read, folder):
    for name, trial in to_read(folder).items():
        head = parse_receipt(trial.shown["look"]["head"])
        assert verify_trial(trial.database, trial.id, [head]).problem is None, name


@pytest.mark.parametrize("folder", FOLDERS, ids=name_of)
def test_a_stored_database_shows_what_it_did(to_read, folder):
    for name, trial in to_read(folder).items():
        then = deepcopy(trial.shown)
        del then["look"]["warnings"]  # advice, to which any version may add
        now = {"look": trial.monitor(as_of=then["look"]["as_of"]), "log": trial.log()}
        if name == "uncentred":  # its fit is too ill-conditioned to agree between processors
            del then["look"]
        assert as_stored(now, then) == then, name


def test_a_released_trial_carries_on(upgraded):
    trial = upgraded(FIRST)["open"]
    assert ok(trial.randomize("next", PERSON))["sequence"] == 30
    ok(trial.outcome("next", efficacy=-20))
    assert trial.verify([parse_receipt(trial.shown["look"]["head"])]).ok


def test_a_released_trial_can_be_amended_and_its_participants_transferred(upgraded):
    trial = upgraded(FIRST)["open"]
    then = trial.shown["look"]
    [created] = trial.trail(kind="created")
    design = created["data"]["design"] | {"planned_size": 300, "adverse_events": ["rash"]}
    ok(trial.post("statistician", "/amendments", design=design, reason="Enlarged"))
    ok(trial.post("manager", "/transfer", participant_id="P1", site="Oslo", reason="Mistyped"))
    ok(trial.post("edc", "/adverse-events", participant_id="P1", event="rash"))
    doctor = trial.new_key("investigator", site="Oslo").key
    unblinded = ok(trial.post(doctor, "/unblind", participant_id="P1", reason="Overdose"))
    assert unblinded["arm"] == trial.shown["log"][0]["arm"]
    assert ok(trial.randomize("next", PERSON))["sequence"] == 30
    assert [trial.monitor(**at)["planned_size"] for at in ({"as_of": then["as_of"]}, {})] == [
        200,
        300,
    ]
    assert trial.verify([parse_receipt(then["head"])]).problem is None
    assert verify_bundle(trial.get("auditor", "/export").content).problem is None
