import json
import os
import re
import subprocess
import sys

import pytest

from rits.api.app import create_app
from tests.support.backends import on_postgresql
from tests.support.designs import ROOT
from tests.support.kits import with_kits
from tests.support.trials import ok

SPEC = create_app().openapi()
OPERATIONS = [operation for path in SPEC["paths"].values() for operation in path.values()]
# Each operation is tried by the first of these that may call it.
ROLES = ["irt", "statistician", "auditor", "investigator", "manager", "supply", "admin"]
DOSES = {"placebo": 0, "10 mg": 10, "50 mg": 50}
# The thousand boundary values of a design are sent to /trials, which reads it with the same model.
FUZZER = """
[[operations]]
include-name = "POST /amendments"
phases.coverage.enabled = false
"""


def test_the_committed_spec_is_current():
    assert json.loads((ROOT / "openapi" / "rits.json").read_text()) == SPEC, "run `make openapi`"


def test_every_guarded_operation_has_its_key_its_errors_and_an_example():
    guarded = [operation for operation in OPERATIONS if "x-roles" in operation]
    assert len(guarded) == len(OPERATIONS) - 3
    for operation in guarded:
        assert operation["security"] == [{"key": []}]
        for status in ("401", "403", "413", "422", "503"):
            assert list(operation["responses"][status]["content"]) == ["application/problem+json"]
        for media in operation.get("requestBody", {}).get("content", {}).values():
            name = media["schema"].get("$ref", "").rpartition("/")[2]
            assert "example" in str(media) or "examples" in SPEC["components"]["schemas"][name]


def test_the_interactive_docs_need_no_internet(http):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', http.get("/docs").text)
    assert len(addresses) >= 3
    assert all(a.startswith("/") and http.get(a).status_code == 200 for a in addresses)


@on_postgresql  # it refuses more values
@pytest.mark.parametrize("role", ROLES)
def test_schemathesis_finds_no_500_and_no_undocumented_reply(make_trial, tmp_path, role):
    design = {"missing_codes": ["UNK"], "adverse_events": ["serious AE"]}
    design |= {"arms": list(DOSES), "doses": DOSES}
    trial = with_kits(make_trial, each=12, sites=["S0", "S1", "S2", "101"], **design)
    trial.enrol(25)
    ok(trial.randomize("101-007", site="101"))  # the participant in the spec's examples
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,"
    checks += "response_headers_conformance,response_schema_conformance"
    mine = [
        operation["operationId"]
        for operation in OPERATIONS
        if next(r for r in ROLES if r in operation.get("x-roles", ROLES)) == role
    ]
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{trial.url}/openapi.json"]
    command += ["--header", f"Authorization: Bearer {trial.key(role)}", "--checks", checks]
    command += ["--header", f"X-Rits-Receipt: {trial.verify().head}"]  # or few calls pass it
    command += ["--max-examples", "25", "--seed", "1", "--phases", "examples,coverage,fuzzing"]
    command += ["--suppress-health-check", "all", "--generation-database", "none"]
    command += ["--generation-unique-inputs"]
    command += [part for name in mine for part in ("--include-operation-id", name)]
    (tmp_path / "schemathesis.toml").write_text(FUZZER)
    # Hypothesis keeps its tables of Unicode there. They take seconds to make.
    environment = os.environ | {"HYPOTHESIS_STORAGE_DIRECTORY": str(ROOT / ".hypothesis")}
    done = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-2000:]
    assert f"Tested: {len(mine)}" in done.stdout
    assert trial.verify().ok
