"""The published schemas agree with what rits accepts, for files as an editor reads them."""

import json

import jsonschema_rs
import pytest
import yaml

from rits.cli.json_schemas import json_schema
from rits.design import parse_design
from rits.design.document import read_document
from rits.errors import Invalid
from rits.simulation import load_scenario
from rits.simulation.scenario.built_in import BUILT_IN
from tests.support.designs import ROOT
from tests.support.editors import complaints, schema_of

KINDS = ("design", "scenario", "mapping")
EXAMPLES = [
    *sorted((ROOT / "examples").rglob("*.yaml")),
    ROOT / "service/rits/cli/demo/scenario.yaml",
]
LEAST = {
    "name": "AA-201",
    "planned_size": "200",
    "arms": "[placebo, low]",
    "efficacy": "{better: lower, range: [0, 1]}",
    "safety": "{type: binary, better: lower}",
}


def published(kind):
    return ROOT / "json-schemas" / f"{kind}.json"


def design_with(lines):
    changes = dict(line.split(":", 1) for line in lines.splitlines())
    return "".join(f"{key}: {value}\n" for key, value in (LEAST | changes).items())


@pytest.mark.parametrize("kind", KINDS)
def test_the_published_schema_is_fresh(kind):
    assert published(kind).read_text() == json_schema(kind), "run `make schemas`"


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_valid_draft_7(kind):
    jsonschema_rs.meta.validate(json.loads(json_schema(kind)))


def test_the_command_prints_it(run_command):
    assert run_command(None, "schema", "mapping").out == json_schema("mapping")


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_every_example_is_valid(path):
    document = yaml.safe_load(path.read_text())
    kind = "design" if "arms" in document else "mapping" if "redcap" in document else "scenario"
    assert complaints(published(kind), path.read_text()) == []
    assert schema_of(path) in (None, published(kind))


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_scenario_that_rits_prints_is_valid(name):
    assert complaints(published("scenario"), json.dumps(load_scenario(name).document())) == []


def test_a_design_that_rits_prints_is_valid():
    design = load_scenario(EXAMPLES[-1]).design
    assert complaints(published("design"), json.dumps(design.document())) == []


@pytest.mark.parametrize(
    "lines",
    [
        "name: 2026",
        "arms: [0, 10, 50]\ndoses: {0: 0, 10: 10, 50: 50}",
        "missing_codes: [UNK, -999, NO]",
        "missing_codes:\ncovariates:\nadverse_events:\nsupply:",
        "mode: Test\nseed: " + "0" * 62 + "17",
        'planned_size: "200"',
        "disclose_propensities: no",
        'disclose_propensities: "No"',
        "disclose_propensities: 0",
        "monitoring: {method: HORIZON, alpha: 5e-2}",
        'efficacy: {better: lower, range: [−80, 20], margin: "0,5", unit: ""}',
        "efficacy: {type: Binary, better: higher, missing_as: 0}",
        "covariates: [{name: smoker, type: category, levels: [yes, no], codes: {1: yes}}]",
        "covariates: [{name: age, type: Number, center: 45, scale: 14}]",
        "allocation: {floor: {placebo: 0.25, low: 0.1}, blocks: {strata: [site]}}",
        "allocation: {priors: {low: {efficacy: {mean: [0.3], sd: 0.2}}}}",
    ],
)
def test_a_spelling_that_rits_accepts_is_valid(lines):
    parse_design(read_document(design_with(lines).encode()))
    assert complaints(published("design"), design_with(lines)) == []


@pytest.mark.parametrize(
    "lines",
    [
        "planned_sise: 200",
        "planned_size: many",
        "planned_size: 0",
        "planned_size: 20.5",
        "arms: [placebo]",
        "disclose_propensities: perhaps",
        "efficacy: {better: lower}",
        "efficacy: {range: [0, 1]}",
        "efficacy: {better: less, range: [0, 1]}",
        "efficacy: {better: lower, range: [0, 1, 2]}",
        "efficacy: {better: lower, range: [0, high]}",
        "efficacy: {better: lower, range: [0, 1], margin: -5}",
        "covariates: [{name: age}]",
        "covariates: [{name: age, type: number, levels: [a, b]}]",
        "allocation: {weight: 2}",
        "allocation: {floor: {placebo: 25, low: 10}}",
        "monitoring: {alpha: 5}",
    ],
)
def test_a_slip_that_rits_refuses_is_invalid(lines):
    with pytest.raises(Invalid):
        parse_design(read_document(design_with(lines).encode()))
    assert complaints(published("design"), design_with(lines))
