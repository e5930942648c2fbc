"""Designs and expected numbers for the tests."""

import json
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SEED = "00" * 31 + "2a"


def design_document(**changes):
    """A three-arm test design. A mapping is merged into its section; None removes a key."""
    document = {
        "name": "AA-201",
        "mode": "test",
        "seed": SEED,
        "planned_size": 200,
        "arms": ["placebo", "low dose", "high dose"],
        "covariates": [
            {"name": "age", "type": "number", "center": 45, "scale": 14, "limits": [18, 100]},
            {"name": "region", "type": "category", "levels": ["EU", "US", "JP"]},
        ],
        "efficacy": {"better": "lower", "range": [-80, 20], "noise_sd": 18, "margin": 5},
        "safety": {"better": "higher", "range": [-900, 600], "noise_sd": 260, "margin": 100},
        "allocation": {"burn_in": 6},
        "monitoring": {"first_look": 20},
    }
    return _changed(document, changes)


def _changed(document, changes):
    for key, value in changes.items():
        merge = isinstance(value, dict) and key in document
        document[key] = document[key] | value if merge else value
    return {key: value for key, value in document.items() if value is not None}


def visits_document(**changes):
    """The same in edition 2. Week 12 is safety's last visit, and an early one for efficacy."""
    visits = {"week 4": 28, "week 12": {"day": 84, "window": 7}, "week 24": 168}
    document = design_document(
        edition=2,
        visits=visits,
        doses={"placebo": 0, "low dose": 10, "high dose": 30},
        efficacy={"visits": list(visits), "margin": 0, "target": 5},
        safety={"visits": ["week 4", "week 12"]},
    )
    return _changed(document, changes)


def vector(name):
    return json.loads((ROOT / "tests" / "vectors" / f"{name}.json").read_text())


def lacking(what):
    """Skip a test that this machine cannot run. CI sets the variable, so there it fails."""
    (pytest.fail if os.environ.get("RITS_TEST_REQUIRE_ALL") else pytest.skip)(what)


def trial_data(name):
    """A public trial's file. Their terms keep them out of this repository."""
    path = Path(os.environ.get("RITS_TEST_DATA", ROOT / "data")) / name
    if not path.exists():
        lacking(f"{name} is not here; set RITS_TEST_DATA to the folder that holds it")
    return path
