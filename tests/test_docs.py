"""The manual's `sh` and `python` blocks are run, page by page, against a real server.

An `output` block holds lines that the block before it must print.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import get_args

import pytest
import yaml

from rits.cli.json_schemas import json_schema
from rits.design.amendments import _AMENDABLE
from rits.schemas.terms import Kind, KitState, Status
from tests.support.designs import ROOT
from tests.support.trials import Trial, served

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
TEXT = {name: path.read_text() for name, path in PAGES.items()}
BLOCKS = {
    name: re.findall(r"^```(sh|python|output)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    for name, text in TEXT.items()
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with served(f"sqlite:///{tmp_path_factory.mktemp('docs')}/rits.db") as (first, _):
        yield first


@pytest.mark.parametrize("page", [name for name, blocks in BLOCKS.items() if blocks])
def test_the_examples_run(server, page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    design = yaml.safe_load((ROOT / "examples" / "design.yaml").read_text())
    trial = Trial(server.database, server.http, design)
    trial.enrol(30)
    environment = os.environ | {f"{role.upper()}_KEY": key for role, key in trial.keys.items()}
    environment |= {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "RITS_DATABASE_URL": trial.database.settings.database_url,
        "RITS_URL": trial.url,
        "TRIAL": trial.id,
        "LOKY_MAX_CPU_COUNT": "1",  # these studies are over sooner than joblib's workers start
    }
    printed = ""
    for language, code in BLOCKS[page]:
        if language == "output":
            assert set(code.splitlines()) <= set(printed.splitlines()), printed
            continue
        runner = ["bash", "-euo", "pipefail"] if language == "sh" else [sys.executable]
        done = subprocess.run(
            [*runner, "-c", code],
            cwd=tmp_path,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, code + done.stdout + done.stderr
        printed = done.stdout


def test_links_and_the_tests_that_are_cited_exist():
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    for name, text in TEXT.items():
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
            assert (PAGES[name].parent / target).exists(), (name, target)
        for test in re.findall(r"`(test_\w+)`", text):
            assert f"def {test}(" in tests, (name, test)


def test_the_readme_lists_every_page():
    assert [name for name in PAGES if f"(docs/{name})" not in TEXT["README.md"]] == ["README.md"]


def test_links_to_headings_lead_to_one():
    for name, text in TEXT.items():
        for page, anchor in re.findall(r"\]\((?:[\w./]*/)?([\w.]*\.md)?#([^)]+)\)", text):
            headings = re.findall(r"^#+ (.*)", TEXT[page or name], re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in anchors, (name, page, anchor)


def test_every_design_key_is_documented():
    schema = json.loads(json_schema("design"))
    keys = {key for part in (schema, *schema["definitions"].values()) for key in part["properties"]}
    assert {key for key in keys if f"`{key}`" not in TEXT["design.md"]} == set()


def test_the_keys_marked_as_amendable_are_those_that_are():
    marked = set(re.findall(r"`(\w+)` ✎", TEXT["design.md"]))
    assert marked == {path[-1] for path in _AMENDABLE}


def test_every_kind_of_event_is_documented():
    assert {kind for kind in Kind if f"`{kind}`" not in TEXT["bundle.md"]} == set()


def test_the_sizes_in_the_readme_are_those_of_the_evidence():
    rows = re.findall(r"^(\| \S+ \| \d+ \|)(.*)", TEXT["README.md"], re.MULTILINE)
    assert rows
    for own, fixed in rows:  # the evidence has a standard error between them
        assert re.search(rf"{re.escape(own)} \d+ \|{re.escape(fixed)}", TEXT["evidence.md"])


def diagram(page):
    return TEXT[page].partition("```mermaid")[2].partition("```")[0]


@pytest.mark.parametrize(("page", "states"), [("monitoring.md", Status), ("sites.md", KitState)])
def test_a_diagram_reaches_every_state_and_no_other(page, states):
    """`sent_back` is only how a site's account shows a kit that is at the depot again."""
    groups = set(re.findall(r"state (\w+) {", diagram(page)))
    reached = set(re.findall(r"--> (\w+)", diagram(page))) - groups
    assert reached == set(get_args(states)) - {"sent_back"}


def test_the_diagram_of_layers_is_in_the_order_of_the_import_contracts():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    words = re.findall(r"\w+", diagram("development.md"))
    for contract in contracts["contracts"]:
        if contract.get("containers") in (["rits"], ["rits.trial"]):
            layers = re.findall(r"\w+", " ".join(contract["layers"]))
            assert layers == sorted(layers, key=words.index)
