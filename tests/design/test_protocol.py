import json

import numpy as np
import pytest

from rits.design import parse_design
from rits.design.document import read_document
from rits.design.warnings import design_warnings
from rits.errors import Invalid
from tests.support.designs import SEED, design_document

TYPED = """\
name: Étude 7
planned_size: 120
arms: [0, 10, 50]
covariates:
  - {name: country, type: Category, levels: [NO, yes, 010, 1.10, 12:30]}
  - name: weight
    type: number
    center: 70,5
    scale: 1e1
efficacy: {better: Lower, range: [−80, 20]}
allocation: {method: TS, floor: {0: 0.3, 10: .1, 50: 0.1}}
"""
NUMBER = {"name": "x", "type": "number"}


def test_a_design_as_people_type_it():
    design = parse_design(read_document(TYPED.encode()))
    assert design.arms == ("0", "10", "50")
    assert design.covariates[0].levels == ("NO", "yes", "010", "1.10", "12:30")
    assert (design.covariates[1].center, design.covariates[1].scale) == (70.5, 10)
    assert design.efficacy.range == (-80, 20)
    assert design.floors == [0.3, 0.1, 0.1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_design_as_people_save_it(encoding, line_end):
    saved = TYPED.replace("\n", line_end).encode(encoding)
    assert read_document(saved) == read_document(TYPED.encode())


def test_a_legacy_code_page_must_be_named():
    saved = TYPED.replace("−", "-").encode("cp1252")
    with pytest.raises(Invalid, match=r"line 1: byte 0xc9.*UTF-8"):
        read_document(saved)
    assert read_document(saved, "cp1252")["name"] == "Étude 7"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TYPED + "planned_size: 12\n", "planned_size: duplicate key"),
        ('{"name": "a", "name": "b"}', "name: duplicate key"),
        ("efficacy:\n\tbetter: lower", "line 2.*tabs"),
        ("", "empty"),
        ("[" * 5000, "nested"),
        ("a: &a [*a]", "nested"),
        ("a0: &a0 [x, x]\n" + "".join(
            f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(8)
        ), "more than 100000 values"),
    ],
    ids=range(7),
)  # fmt: skip
def test_a_damaged_document_names_its_cause(text, cause):
    with pytest.raises(Invalid, match=cause):
        read_document(text.encode())


def test_defaults_are_written_into_the_design():
    arms = list("abcdefghij")
    document = design_document(arms=arms, allocation=None, monitoring=None, mode=None, seed=None)
    document["efficacy"] = {"better": "higher", "range": [0, 40]}
    logged = parse_design(document).document()
    assert logged["mode"] == "live"
    assert logged["allocation"] == {
        **{"method": "rits", "weight": 0.5, "burn_in": 60, "floor": 0.05},
        **{"prior_sd": 1, "priors": {}, "update_every": 1},
    }
    assert logged["monitoring"] == {
        "method": "guarded",
        "alpha": 0.05,
        "first_look": 80,
        "ridge": 10,
    }
    assert (logged["efficacy"]["noise_sd"], logged["efficacy"]["margin"]) == (10, 0)
    assert parse_design(json.loads(json.dumps(logged))).document() == logged


@pytest.mark.parametrize(
    ("changes", "field", "advice"),
    [
        ({"allocation": {"burnin": 3}}, "allocation.burnin", "did you mean 'burn_in'"),
        ({"efficacy": {"better": None}}, "efficacy.better", "'higher' or 'lower'"),
        ({"efficacy": {"range": [20, -80]}}, "efficacy.range", "low below high"),
        ({"efficacy": {"margin": -5}}, "efficacy.margin", "direction"),
        ({"efficacy": {"type": "binary"}}, "efficacy", "binary endpoint's range"),
        ({"efficacy": {"noise_sd": float("nan")}}, "efficacy.noise_sd", "finite"),
        ({"efficacy": {"type": "binary", "range": [0, 1]}}, "efficacy", "proportion"),
        ({"mode": "live"}, "seed", "mode: test"),
        ({"safety": None}, "safety", "ts or equal"),
        ({"arms": ["only"]}, "arms", "2 to 20"),
        ({"arms": ["Placebo", "placebo "]}, "arms", "twice"),
        ({"planned_size": 10.5}, "planned_size", "whole number"),
        ({"planned_size": True}, "planned_size", "expected a number"),
        ({"allocation": {"floor": 0.34}}, "allocation.floor", "less than 1"),
        ({"allocation": {"floor": 0}}, "allocation.floor", "greater than"),
        ({"allocation": {"floor": {"placebo": 0.2}}}, "allocation.floor", "low dose, high dose"),
        ({"allocation": {"priors": {"placbo": {}}}}, "allocation.priors.placbo", "'placebo'"),
        (
            {"allocation": {"priors": {"placebo": {"safety": {"mean": [1, 2]}}}}},
            "allocation.priors.placebo.safety.mean",
            "4 numbers",
        ),
        ({"covariates": [NUMBER | {"scale": 0}]}, "covariates[0].scale", "greater than 0"),
        ({"covariates": [NUMBER | {"centre": 0}]}, "covariates[0].centre", "'center'"),
        ({"covariates": [{"name": "x"}]}, "covariates[0]", "type: number"),
        ({"covariates": [NUMBER | {"name": "Arm"}]}, "covariates", "another name"),
        ({"covariates": [NUMBER | {"limits": [0, 1], "default": 2}]}, "covariates[0]", "default"),
        (
            {"covariates": [NUMBER | {"name": f"x{i}", "degree": 3} for i in range(17)]},
            "covariates",
            "at most 50",
        ),
    ],
)
def test_a_faulty_design_names_the_field_and_the_remedy(changes, field, advice):
    with pytest.raises(Invalid) as refusal:
        parse_design(design_document(**changes))
    assert advice in {fault.field: fault.message for fault in refusal.value.faults}[field]
    assert SEED not in str(refusal.value)


def test_a_risky_design_is_accepted_with_warnings():
    risky = parse_design(design_document(allocation={"floor": 0.02}))
    fields = [warning.split(":")[0] for warning in design_warnings(risky)]
    assert fields == ["allocation.floor", "monitoring.first_look"]
    assert design_warnings(parse_design(design_document(monitoring=None))) == []
    slipped = {"priors": {"placebo": {"efficacy": {"mean": -20}}}}
    [warning] = design_warnings(parse_design(design_document(monitoring=None, allocation=slipped)))
    assert "score scale" in warning


def test_features_and_scores():
    age = {"name": "age", "type": "number", "center": 40, "scale": 10, "degree": 3}
    region = design_document()["covariates"][1]
    design = parse_design(design_document(covariates=[age, region], safety={"winsorize": True}))
    assert design.features([{"age": 60, "region": "JP"}]).tolist() == [[1, 2, 4, 8, 0, 1]]
    assert design.efficacy.score(np.array([-80, 20, 120.0])).tolist() == [1, 0, -1]
    assert design.safety.score(np.array([-2000, -150, 9000.0])).tolist() == [0, 0.5, 1]
