"""An event's whole shape is checked, and a fault in it names the field."""

import json
import math
import re
from functools import partial

import pytest
from pydantic import ValidationError

from rits.errors import Damaged
from rits.store.event_log import Head, seal
from rits.trial.allocation.methods import METHODS
from rits.trial.domain.formats import READERS, decode, encode, read_body
from tests.support.fields import fields, one_of_each_variant, shape_fault
from tests.support.forgery import GONE, at, edited, honest, released, sealed

FREE_FORM = r"data\.(design|filter)\..*"
MAPPINGS = r"data\.(covariates|results|propensities|block\.places)"
ENTRIES = rf"({MAPPINGS}|data\.previous)\.[^.]+|.*\.\d"  # the rules say which must be there
OPTIONAL = r"data\.(source|missing_codes|block|kit|as_of|filter|ok|head|with_seed|participant_ids?)"
OPTIONAL += r"|data\.(on_treatment|to|unscheduled)"
BEYOND = {"rank": [-1, 2**53], "status": [399, 600], "last_sequence": [-1]}  # others count from 1
CHOICES = r"kind|actor\.role|data\.(role|phase|disposition|action|mark|on_treatment)"


def wrong_values(name, value):
    """Values of another type, and those of the same type that are out of bounds."""
    if isinstance(value, bool):
        return [1, "true"]
    if isinstance(value, int):
        beyond = [] if ".places." in name else BEYOND.get(name.rpartition(".")[2], [0])
        return [str(value), value + 0.5, True, *beyond]
    if isinstance(value, float):
        return [math.nan, True] + ([] if ".age" in name else [str(value)])
    if isinstance(value, str):
        return [[value], *wrong_texts(name, value)]
    if isinstance(value, list):
        return ["x"] + [[]] * (name != "data.fields")
    return [[]] + [{}] * (name == "data.results")


def wrong_texts(name, value):
    if re.fullmatch("g[0-9a-f]{12}", value) and name == "data.id":
        return [value.upper()]
    if re.fullmatch(r"\d{4}-\d\d-\d\d(T.*Z)?", value):
        return [f"{value[:4]}-02-30{value[10:]}", value.replace("-", "")]
    if re.fullmatch(r"(\d+:)?([0-9a-f]{32})+", value) or re.fullmatch(CHOICES, name):
        return ["banana"]
    return [] if re.fullmatch(r"data\.(fields\.\d|.*\.region)", name) else [""]


def each_field():
    """Each field of each kind once, with a function that gives the fault of another value."""
    tried = set()
    for body in one_of_each_variant():
        for path, value in fields(body):
            name = ".".join(map(str, path))
            field = body["kind"], body["data"].get("action"), name, type(value)
            if field not in tried and not re.fullmatch(FREE_FORM, name):
                tried.add(field)
                yield name, value, partial(fault_with, body, path)


def fault_with(body, path, value):
    return shape_fault(edited(body, path, value)) or ""


def test_a_value_of_the_wrong_type_or_out_of_bounds_is_named():
    for name, value, fault_of in each_field():
        for wrong in wrong_values(name, value):
            assert fault_of(wrong).startswith(f"`{name}"), (name, wrong)


def test_a_missing_field_is_named():
    for name, _, fault_of in each_field():
        if not re.fullmatch(f"{ENTRIES}|{OPTIONAL}|actor.person", name):
            assert fault_of(GONE).startswith(f"`{name}`"), name


def test_an_extra_field_is_named():
    for name, value, fault_of in each_field():
        if isinstance(value, dict) and not re.fullmatch(
            f"{MAPPINGS}|.*(design|filter|previous)", name
        ):
            assert fault_of(value | {"extra": 1}).startswith(f"`{name}.extra`"), name


@pytest.mark.parametrize("action", ["stop", "close_arm", "exclude"])
def test_the_fields_that_choose_a_model_are_also_checked_by_it(action):
    body = at("decision", action=action).last
    for path in (["format"], ["kind"], ["data", "action"]):
        with pytest.raises(ValidationError, match=path[-1]):
            type(read_body(body)).model_validate(edited(body, path, ""))


def test_every_event_is_written_again_as_it_was_read():
    for body in one_of_each_variant():
        event = decode(sealed(body["number"], body))
        previous = Head(body["number"] - 1, body["previous"])
        again = seal(
            body["trial"], previous, event.at, encode(event.actor, event.reason, event.data)
        )
        assert decode(again).data == event.data
        assert json.loads(again.body) | {"nonce": body["nonce"]} == body


def test_the_service_names_a_misshapen_event_as_damaged():
    with pytest.raises(Damaged, match="Event 7 is damaged"):
        decode(sealed(7, at("result").change(extra=1).last))


REASONS = {
    "optional": {"result", "adverse_event", "dispensed", "key_issued"}
    | {"role_granted", "role_removed"},
    "absent": {"created", "randomized", "read", "export", "refused", "site_added"}
    | {"kits_loaded", "shipped", "received", "role_accepted"}
    | {"allocation_recovered", "dispensing_recovered", "rebuilt"},
}


def test_each_kind_has_a_reason_or_none_as_it_should():
    tried = set()
    for number, body in enumerate(honest().bodies, start=1):
        kind, variant = body["kind"], (body["kind"], *body["data"])
        if kind not in REASONS["optional"] and variant not in tried:
            tried.add(variant)
            has_none = kind in REASONS["absent"]
            problem = honest().first(number).edit("reason", "Why" if has_none else None).problem()
            assert ("has no reason" if has_none else "reason: required") in (problem or ""), kind


def after_the_stop():
    return at("decision", action="stop")


def disposition_after(log, **data):
    return log.append(at("disposition").last).change(previous="withdrawn", **data)


MISSHAPEN = {
    "`data.action`: Extra": lambda: disposition_after(
        after_the_stop(), disposition="active", action="resume"
    ),
    "`data.arm`: Extra": lambda: at("disposition").change(arm="placebo"),
    "`data.participant_id`: Extra": lambda: after_the_stop().change(participant_id="P1"),
    "`data.disposition`: Input should be": lambda: at("disposition").change(disposition="banana"),
    "`data.previous`: Input should be": lambda: at("disposition").change(previous="banana"),
    "`data.results.mood": lambda: at("result").edit("data.results.mood", 1.0),
    "`data.visit`": lambda: at("result").change(visit=""),
    "`data.onset": lambda: at("adverse_event").change(onset="2026-13"),
    "`actor.confirmed`": lambda: at("role_accepted").edit("actor.confirmed", False),
    "`data.extra`: Extra": lambda: at("key_issued").change(extra=1),
    "`extra`: Extra": lambda: at("result").edit("extra", 1),
    "`at`: Input should be": lambda: at("result").edit("at", None),
    "`data` has a null field": lambda: at("result").change(source=None),
    "`format`: expected a whole number": lambda: at("result").edit("format", 0),
    "written in format 1": lambda: at("result").edit("format", 2),
    "written in format 2": lambda: at("transfer").edit("format", 1),
    "install a newer version": lambda: at("result").edit("format", max(READERS) + 1),
    "`data.\\x1b[2J`": lambda: at("result").change(**{"\x1b[2J": 1}),
}


@pytest.mark.parametrize("cause", MISSHAPEN)
def test_a_misshapen_event_fails_there_naming_the_cause(cause):
    log = MISSHAPEN[cause]()
    result = log.append(honest().last).verify()
    assert (result.event, cause in result.problem) == (len(log.bodies), True), result.problem


def with_key(name):
    section, _, key = name.rpartition(".")
    return at("created").change(design={section: {key: 1}} if section else {key: 1})


def with_each(log, path, *values):
    return [log.edit(path, value) for value in values]


def by_edc(kind):
    """The roles that write these kinds would need the newer format anyway."""
    return at(kind).by("edc")


def first_draw():
    return released().until("randomized")


KEYS_OF_FORMAT_2 = ["doses", "adverse_events", "sites", "participant_id_pattern", "supply"]
KEYS_OF_FORMAT_2 += ["allocation.ratio", "allocation.blocks", "allocation.closed_at_start"]
KEYS_OF_FORMAT_2 += ["monitoring.primary", "monitoring.futility_chance", "safety.alert"]
KEYS_OF_FORMAT_2 += ["efficacy.name", "efficacy.missing_as", "safety.name", "safety.missing_as"]
NEW_CODES = ["dosing_stopped", "kit_recalled", "log_behind", "restore_unconfirmed"]
# What makes an event need a newer format. It is written out from the manual.
NEEDS_FORMAT = {
    "a kind": (2, lambda: map(by_edc, ["site_added", "site_changed", "shipped", "received"])),
    "a design's key": (2, lambda: map(with_key, KEYS_OF_FORMAT_2)),
    "a role": (
        2,
        lambda: with_each(at("refused"), "actor.role", "coordinator", "manager", "supply"),
    ),
    "a method": (2, lambda: [first_draw().change(method_version=2)]),
    "a kit": (2, lambda: [first_draw().change(kit="K")]),
    "a later key": (3, lambda: map(with_key, ["edition", "site_entry", "supply.lead_days"])),
    "a later kind": (3, lambda: map(by_edc, ["role_accepted", "end_of_treatment"])),
    "a refusal": (3, lambda: with_each(at("refused"), "data.code", *NEW_CODES)),
    "a report": (3, lambda: with_each(at("read"), "data.what", "accountability", "recalls")),
    "a confirmation": (3, lambda: [at("unblinding").edit("actor.confirmed", True)]),
    "an operator's mark": (3, lambda: [at("kits_marked").edit("actor.role", None)]),
}


@pytest.mark.parametrize("name", NEEDS_FORMAT)
def test_an_event_is_in_the_oldest_format_that_can_hold_it(name):
    version, logs = NEEDS_FORMAT[name]
    for log in logs():
        assert f"written in format {version}" in (shape_fault(log.last | {"format": 1}) or "")


def test_old_logs_verify_once_there_is_a_newer_format_and_method(monkeypatch):
    def never(*_):
        raise AssertionError("an old event was read in the new way")

    monkeypatch.setitem(READERS, max(READERS) + 1, never)
    newer = [method._replace(version=method.version + 10, chances=never) for method in METHODS]
    monkeypatch.setattr("rits.trial.allocation.methods.METHODS", METHODS + newer)
    assert (released().verify().problem, honest().verify().problem) == (None, None)
