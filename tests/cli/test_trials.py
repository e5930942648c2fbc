"""What `rits trial check` and `rits trial create` tell the person who runs them."""

import json

from tests.support.designs import ROOT, design_document

EXAMPLE = ROOT / "examples" / "design.yaml"


def test_check_has_no_warning_for_the_example(run_command):
    done = run_command(None, "trial", "check", EXAMPLE)
    assert (done.status, "Warning" in done.err) == (0, False)


def test_check_says_what_horizon_would_gain_and_what_a_live_design_discloses(run_command, tmp_path):
    design = design_document(mode=None, seed=None, arms=list("pabc"))
    (path := tmp_path / "live.json").write_text(json.dumps(design))
    done = run_command(None, "trial", "check", path)
    assert "Note: With `monitoring.method: horizon`" in done.err
    # With three doses, the last look needs 2.432 standard errors in place of 2.709.
    assert "With `edition: 2` this design would gain final intervals about 10%" in done.err
    assert "Warning: disclose_propensities:" in done.err
    assert "method: guarded" in done.out


def test_create_warns_of_an_earlier_trial_with_the_same_name(run_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = (run_command(None, "trial", "create", EXAMPLE, "--json") for _ in "12")
    assert "Warning" not in first.err
    assert f"Warning: name: trial {json.loads(first.out)['trial']} has it too" in second.err
