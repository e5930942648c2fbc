"""What `rits trial check` and `rits trial create` tell the person who runs them."""

import json

from tests.support.designs import ROOT, design_document
from tests.support.servers import run_rits

EXAMPLE = ROOT / "examples" / "design.yaml"


def test_check_has_no_warning_for_the_example():
    done = run_rits("trial", "check", EXAMPLE)
    assert (done.returncode, "Warning" in done.stderr) == (0, False)


def test_check_says_what_horizon_would_gain_and_what_a_live_design_discloses(tmp_path):
    design = design_document(mode=None, seed=None, arms=list("pabc"))
    (path := tmp_path / "live.json").write_text(json.dumps(design))
    done = run_rits("trial", "check", path)
    assert "Note: With `monitoring.method: horizon`" in done.stderr
    # With three doses, the last look needs 2.432 standard errors in place of 2.709.
    assert "With `edition: 2` this design would gain final intervals about 10%" in done.stderr
    assert "Warning: disclose_propensities:" in done.stderr
    assert "method: guarded" in done.stdout


def test_create_warns_of_an_earlier_trial_with_the_same_name(tmp_path):
    first, second = (run_rits("trial", "create", EXAMPLE, "--json", cwd=tmp_path) for _ in "12")
    assert "Warning" not in first.stderr
    assert f"Warning: name: trial {json.loads(first.stdout)['trial']} has it too" in second.stderr
