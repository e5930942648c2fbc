"""Edition 2: its keys, its defaults, and what an amendment may change."""

import math

import numpy as np
import pytest

from rits.design import Shape, parse_design
from rits.design.amendments import refusals
from rits.design.protocol import fingerprint
from rits.design.warnings import block_sizes, design_warnings
from rits.errors import Invalid
from rits.trial.domain.events import Amended, TrialCreated
from tests.support.designs import design_document, visits_document

UNSET = {"allocation": None, "monitoring": None}
SIX_ARMS = {"arms": list("pabcde"), "doses": dict(zip("pabcde", range(6), strict=True))}
VISITS = visits_document()["visits"]


def design(**changes):
    return parse_design(visits_document(**UNSET | changes))


def test_the_defaults_are_written_into_the_logged_design():
    logged = parse_design(visits_document(**UNSET) | SIX_ARMS).document()
    allocation, monitoring = logged["allocation"], logged["monitoring"]
    assert (allocation["model"], allocation["burn_in"]) == ("pooled", 42)
    assert (allocation["ratio"]["p"], allocation["blocks"]["sizes"]) == (2, [1, 2])
    assert allocation["floor"]["p"] == pytest.approx(1 / (1 + math.sqrt(5)))
    assert [monitoring[key] for key in ("method", "first_look", "primary")] == [
        "horizon",
        100,
        "shapes",
    ]
    assert monitoring["shapes"] == [
        {"emax": 0.25},
        {"emax": 1.25},
        {"sigmoid_emax": [2, 3]},
        "linear",
    ]
    assert logged["disclose_propensities"] is False


def test_a_comparator_is_no_dose_and_an_arm_needs_no_number():
    given = {"arms": list("pabc"), "doses": {"p": 0, "b": 1}, "comparators": ["a"]}
    found = parse_design(visits_document() | given)
    assert (found.dose_arms, found.comparator_arms, found.curve_arms) == ([2, 3], [1], [0, 2])
    assert (found.ratio, found.monitoring.primary) == ([1, 1, 1, 1], "doses")


def test_edition_1s_defaults_can_be_chosen_and_survive_the_log():
    given = {
        "allocation": {"model": "separate", "blocks": None},
        "monitoring": {"primary": "doses", "first_look": 80, "method": "guarded"},
    }
    for monitoring in (given["monitoring"], {"primary": "doses", "first_look": 80}):
        chosen = parse_design(visits_document(**UNSET) | given | {"monitoring": monitoring})
        for document in (chosen.document(), chosen.as_written()):
            again = parse_design(document)
            assert (again.allocation.model, again.allocation.blocks) == ("separate", None)
            assert (again.monitoring.primary, again.monitoring.first_look) == ("doses", 80)
            assert again.document() == chosen.document()


def test_the_defaults_follow_a_key_that_is_changed_as_written():
    assert parse_design(design().as_written() | {"planned_size": 61}).monitoring.first_look == 31


def test_saying_that_nothing_new_is_used_keeps_the_hash():
    said = design_document(edition=1, site_entry=False, comparators=[], visits={})
    assert parse_design(said).document() == parse_design(design_document()).document()


@pytest.mark.parametrize(
    ("changes", "created", "amended"),
    [
        ({}, 1, 2),
        ({"edition": 2}, 3, 3),
        ({"site_entry": True}, 3, 3),
        ({"supply": {"lead_days": 0}}, 3, 3),
    ],
)
def test_a_new_key_makes_its_event_format_3(changes, created, amended):
    document = parse_design(design_document(**changes)).document()
    fields = {"design": document, "design_hash": (digest := fingerprint(document))}
    assert TrialCreated(**fields, seed_hash=digest, version="1").format == created
    assert Amended(**fields, previous=digest).format == amended


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("Linear", [0, 10, 30]),
        ({"emax": 10}, [0, 1 / 2, 3 / 4]),
        ({"sigmoid_emax": [10, 2]}, [0, 1 / 2, 9 / 10]),
        ({"quadratic": -0.02}, [0, 8, 12]),
        ({"exponential": 10}, np.exp([0, 1, 3]) - 1),
    ],
)
def test_shapes(written, expected):
    assert Shape.model_validate(written).at([0, 10, 30]) == pytest.approx(expected)


def shapes(*written):
    return {"monitoring": {"shapes": list(written)}}


@pytest.mark.parametrize(
    ("changes", "field", "advice"),
    [
        ({"edition": None}, "visits", "edition: 2"),
        ({"edition": 3}, "edition", "2"),
        ({"visits": VISITS | {"week 8": 28}}, "visits", "same day"),
        ({"visits": VISITS | {"Status": 2}}, "visits", "column"),
        ({"visits": VISITS | {"baseline": 0}}, "visits.baseline.day", "1"),
        ({"visits": None}, "efficacy.visits", "need a schedule"),
        ({"efficacy": {"visits": ["week 5"]}}, "efficacy.visits", "expected one of"),
        ({"efficacy": {"visits": ["week 12", "week 4"]}}, "efficacy.visits", "order"),
        ({"efficacy": {"onset": [0.5, 1]}}, "efficacy", "each of its 3"),
        ({"efficacy": {"onset": [0.2, 0.5, 0.9]}}, "efficacy", "1 at the last"),
        ({"efficacy": {"target": -5}}, "efficacy.target", "0 or more"),
        ({"efficacy": {"margin": 9}}, "efficacy", "at least the margin"),
        ({"safety": {"target": 500}}, "safety.target", "only efficacy"),
        ({"supply": {"visits": ["day 1"]}}, "supply.visits", "not in the design's"),
        ({"comparators": ["placebo"]}, "comparators", "the control"),
        ({"comparators": ["high dose"]}, "doses.high dose", "leave it out"),
        (
            {"comparators": ["low dose", "high dose"], "doses": None},
            "comparators",
            "left as a dose",
        ),
        ({"allocation": {"priors": {"placebo": {}}}}, "allocation.priors", "model: separate"),
        ({"monitoring": {"primary": "shapes"}, "doses": None}, "doses", "required by"),
        (shapes("emax"), "monitoring.shapes[0]", "{emax: ED50}"),
        (shapes({"emx": 1}), "monitoring.shapes[0].emx", "did you mean"),
        (shapes({"exponential": 0.01}), "monitoring.shapes[0]", "too steep"),
        (shapes({"quadratic": -1}), "monitoring.shapes[0]", "does not rise"),
        (shapes("linear", "linear"), "monitoring.shapes", "none twice"),
    ],
)
def test_a_slip_names_its_key_and_the_cause(changes, field, advice):
    with pytest.raises(Invalid) as refusal:
        design(**changes)
    assert advice in {fault.field: fault.message for fault in refusal.value.faults}[field]


@pytest.mark.parametrize(
    ("changes", "refused"),
    [
        ({"planned_size": 300}, []),  # the first look follows it
        ({"visits": {"week 4": {"day": 28, "window": 3}, "week 8": 56}}, []),
        ({"site_entry": True}, []),
        ({"visits": {"week 4": 30}}, ["visits.week 4.day"]),
        ({"monitoring": {"first_look": 90}}, ["monitoring.first_look"]),
        ({"efficacy": {"target": 6}}, ["efficacy.target"]),
        ({"safety": {"visits": ["week 12"]}}, ["safety.visits"]),
    ],
)
def test_what_an_amendment_may_change(changes, refused):
    assert [fault.field for fault in refusals(design(), design(**changes))] == refused


def arms(*doses):
    return {"arms": ["placebo", *doses], "doses": None}


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({"doses": {"low dose": 30}}, "low dose and high dose have the same number"),
        ({"efficacy": {"margin": 5, "target": None}}, "as `target` instead"),
        (arms("5 ug", "10 ug", "tiotropium"), "if tiotropium is another drug"),
        (arms("examplib 5 mg", "examplib 9 mg", "Adalimumab 40 mg"), "if Adalimumab 40 mg is"),
        (arms("low", "SoC"), "if SoC is another drug"),
        ({"efficacy": {"expected_delay_days": 9}}, "each visit has its `window`"),
        ({"efficacy": {"visits": []}, "safety": {"visits": []}}, "nothing uses them"),
        ({"allocation": {"prior_sd": 2}}, "without `model: separate`"),
    ],
)
def test_a_key_that_looks_like_another_is_pointed_to_it(changes, advice):
    [warning] = design_warnings(design(**changes))
    assert advice in warning


@pytest.mark.parametrize(
    "changes",
    [
        {},
        arms("low", "medium", "high"),
        arms("5 mg weekly", "10 mg", "200 mg loading"),
        arms("5 ug", "tiotropium") | {"comparators": ["tiotropium"]},
    ],
)
def test_ordinary_designs_have_no_warning(changes):
    assert design_warnings(design(**changes)) == []


def test_edition_1_is_told_of_a_large_margin_and_of_its_blocks_real_sizes():
    changes = {"efficacy": {"margin": 10}, "allocation": {"blocks": {"sizes": [3, 6, 9]}}}
    old = parse_design(design_document(**changes))
    assert "`target` (with `edition: 2`)" in design_warnings(old)[0]
    assert block_sizes(old).startswith("Blocks hold 9 or 18 or 27 participants")
