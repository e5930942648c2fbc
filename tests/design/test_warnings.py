"""Designs that are accepted with a warning, each beside the nearest one that needs none."""

import pytest

from rits.design import parse_design
from rits.design.warnings import design_warnings
from tests.support.designs import design_document

LIVE = {"mode": "live", "seed": None}
HORIZON = {"method": "horizon"}
SOUND = {"allocation": {"burn_in": 18, "floor": 0.2}, "monitoring": {"first_look": 60}}
REGISTERED = {"sites": "registered"}


def warned_of(changes):
    merged = changes | {section: keys | changes.get(section, {}) for section, keys in SOUND.items()}
    return [each.split(":")[0] for each in design_warnings(parse_design(design_document(**merged)))]


def allocation(**keys):
    return {"allocation": keys}


def safety(**keys):
    return {"safety": keys}


CASES = [
    ("disclose_propensities", LIVE, LIVE | {"disclose_propensities": False}),
    ("allocation.floor", allocation(floor=0.1) | {"monitoring": HORIZON}, allocation(floor=0.1)),
    ("allocation.blocks.sizes", allocation(blocks={"sizes": [2, 2]}), allocation(blocks={})),
    (
        "allocation.blocks",
        allocation(blocks={"strata": ["site", "region"]}),
        allocation(blocks={"strata": ["site", "region"]}, method="equal"),
    ),
    ("monitoring.ridge", {"monitoring": HORIZON | {"ridge": 1}}, {"monitoring": {"ridge": 1}}),
    (
        "monitoring.futility_chance",
        {"monitoring": {"futility_chance": 0.1}},
        {"monitoring": HORIZON | {"futility_chance": 0.1}},
    ),
    (
        "monitoring.futility_chance",
        {"monitoring": HORIZON | {"futility_chance": 0.5}},
        {"monitoring": HORIZON | {"futility_chance": 0.2}},
    ),
    ("efficacy.missing_as", {"efficacy": {"missing_as": -80}}, {"efficacy": {"missing_as": 0}}),
    ("safety", safety(unit="cells/µL"), safety(unit="cells/µL", alert=-500)),
    ("safety", safety(unit="U/L"), safety(unit="beats/min")),
    ("safety", safety(name="ALT change"), safety(name="SALT change")),
    ("safety.alert", safety(alert=500), safety(alert=500, better="lower")),
    ("safety.alert", safety(winsorize=True), safety(winsorize=True, alert=-500)),
    ("supply", {"supply": {"min_days_to_expiry": 30}}, {}),
    (
        "supply.min_days_to_expiry",
        REGISTERED | {"supply": {"kits": True}},
        REGISTERED | {"supply": {"kits": True, "min_days_to_expiry": 30}},
    ),
    (
        "participant_id_pattern",
        {"participant_id_pattern": "101-##"},
        {"participant_id_pattern": "A-##"},
    ),
]


@pytest.mark.parametrize(("key", "risky", "sound"), CASES, ids=[case[0] for case in CASES])
def test_a_risky_choice_gets_one_warning_that_names_its_key(key, risky, sound):
    assert (warned_of(risky), warned_of(sound)) == ([key], [])


def test_a_ratio_needs_a_burn_in_to_hold_in():
    ratio = {"placebo": 2, "low dose": 1, "high dose": 1}
    assert "allocation.ratio" in warned_of(allocation(ratio=ratio, burn_in=0))
    assert warned_of(allocation(ratio=ratio, burn_in=0, method="equal")) == []
