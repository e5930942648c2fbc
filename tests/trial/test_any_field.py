"""Any one field of any event, changed in a chain that is then made sound again."""

import random
import re
from collections import defaultdict
from typing import get_args

from rits.schemas.terms import Kind
from rits.trial.domain.events import EventData
from rits.trial.domain.formats import read_body
from tests.support.designs import ROOT
from tests.support.fields import fields, variant_of
from tests.support.forgery import GONE, edited, honest, released

MOST_BORROWED = 8


def documented():
    """The manual's table, as pairs of a row's kinds and one of its fields."""
    page = (ROOT / "docs" / "audit.md").read_text()
    section = page.partition("### What only a receipt protects")[2].partition("\n#")[0]
    rows = [line.split("|")[1:3] for line in section.splitlines() if line.startswith("| ")]
    return {
        (tuple(re.findall(r"`(\w+)`", kinds) or Kind), field)
        for kinds, named in rows
        for field in re.findall(r"`([\w.]+)`", named)
    }


def name_of(path):
    """As the manual names it: `at`, `actor.user`, a field of `data`, or `kits.lot`."""
    names = [key for key in path if isinstance(key, str)]
    if names[0] != "data" or len(names) == 1:
        return ".".join(names)
    return ".".join(names[1:3] if names[1] == "kits" else names[1:2])


def near(value):
    """Values that differ a little."""
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int | float):
        return [value + 1, value - 1] + [value + 1e-5] * isinstance(value, float)
    if isinstance(value, dict):
        return [value | {"extra": 1}]
    if isinstance(value, list):
        return [value[::-1], value + value[-1:]]
    if value is None:
        return ["Other", 1, "2091-01-01T00:00:00.000000Z"]
    if re.match(r"\d{4}-\d\d-", value):
        return [f"{int(value[:4]) + 1}{value[4:]}"]
    return [value[:-1] + "12"[value[-1] == "1"], value.swapcase()]


def values_by_name(log):
    """What each field holds anywhere in the log. These make the most plausible forgeries."""
    found = defaultdict(dict)
    for body in log.bodies:
        for path, value in fields(body):
            if not isinstance(value, dict | list):
                found[path[-1]][repr(value)] = value
    return {name: list(values.values()) for name, values in found.items()}


def forgeries(log, rng):
    """Each field of each variant of event, changed in several ways. The event is the log's last,
    so no later one can give it away.
    """
    elsewhere, tried = values_by_name(log), set()
    for step, problem_of in log.steps():
        if (variant := variant_of(step.last)) in tried:
            continue
        tried.add(variant)
        for path, value in fields(step.last):
            others = elsewhere.get(path[-1], [])
            borrowed = rng.sample(others, min(MOST_BORROWED, len(others)))
            for new in (GONE, None, *near(value), *borrowed):
                if new != value:
                    yield step.last["kind"], name_of(path), problem_of, edited(step.last, path, new)


def test_the_honest_log_has_every_kind_of_event_and_every_model():
    assert {body["kind"] for body in honest().bodies} == set(Kind)
    assert {type(read_body(body).data) for body in honest().bodies} == set(get_args(EventData))


def test_a_change_to_any_one_field_fails_unless_the_manual_lists_the_field():
    rng, listed, unnoticed = random.Random(11), documented(), set()
    entries = {(kind, name): (kinds, name) for kinds, name in listed for kind in kinds}
    for log in (honest(), released()):
        for kind, name, problem_of, forged in forgeries(log, rng):
            entry = entries.get((kind, name), ((kind,), name))
            if entry not in unnoticed and problem_of(forged) is None:
                unnoticed.add(entry)
    assert unnoticed - listed == set(), "these can be forged, and the manual does not say so"
    assert listed - unnoticed == set(), "the manual lists these needlessly"
