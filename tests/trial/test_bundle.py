import json
import subprocess
import sys

import pytest

from rits.errors import Invalid
from rits.trial.verification.bundle import verify_bundle
from rits.trial.verification.verify import parse_receipt
from tests.support.designs import ROOT, SEED
from tests.support.forgery import rehash
from tests.support.trials import ok


@pytest.fixture(scope="module")
def bundles(make_trial):
    """One exported while the trial ran, and one after its close."""
    trial = make_trial()
    trial.enrol(12)
    early = trial.get("auditor", "/export").content
    ok(trial.decide("close_arm", arm="high dose"))
    trial.enrol(3)
    ok(trial.decide("close"))
    return early, trial.get("auditor", "/export").content


def rewrite(bundle, edit=lambda bodies: None, **changes):
    header, *lines = map(json.loads, bundle.splitlines())
    bodies = [json.loads(line["body"]) for line in lines]
    edit(bodies)
    chain = rehash(bodies)
    header |= {"head": f"{len(chain)}:{chain[-1].hash}"} | changes
    return "\n".join(map(json.dumps, [header, *(each._asdict() for each in chain)])).encode()


def independent_check(bundle, folder):
    (path := folder / "bundle.jsonl").write_bytes(bundle)
    # Isolated and without site-packages, so only the standard library is there.
    command = [sys.executable, "-I", "-S", ROOT / "examples" / "check_bundle.py", path]
    done = subprocess.run(command, capture_output=True, text=True)
    return done.stdout + done.stderr


def test_the_seed_is_in_a_bundle_only_after_the_close(bundles, tmp_path):
    early, final = bundles
    assert (SEED.encode() in early, SEED.encode() in final) == (False, True)
    first = verify_bundle(early)
    last = verify_bundle(final.replace(b"\n", b"\r\n"), [parse_receipt(first.head)])
    assert (first.ok, first.seed_checked, last.ok, last.seed_checked) == (True, False, True, True)
    assert "and 12 draws" in independent_check(early, tmp_path)
    assert "and 15 draws" in independent_check(final, tmp_path)


def test_both_verifiers_find_a_changed_arm_in_a_rehashed_bundle(bundles, tmp_path):
    def swap(bodies):
        data = bodies[5]["data"]
        data["arm"] = "placebo" if data["arm"] != "placebo" else "low dose"

    for bundle in bundles:
        assert verify_bundle(rewrite(bundle)).ok
        assert verify_bundle(rewrite(bundle, swap)).event == 6
        assert "event 6: wrong arm" in independent_check(rewrite(bundle, swap), tmp_path)


def test_a_wrong_or_withheld_seed_fails(bundles):
    assert "seed is not the one" in verify_bundle(rewrite(bundles[1], seed="11" * 32)).problem
    assert "no seed" in verify_bundle(rewrite(bundles[1], seed=None)).problem


def test_a_damaged_bundle_names_the_place(bundles):
    lines = bundles[0].splitlines()
    assert verify_bundle(b"\n".join(lines[:10])).event == 10
    assert verify_bundle(b"\n".join([*lines[:7], lines[7][:50]])).event == 7
    two_bodies = b'{"body": "forged", ' + lines[7][1:]
    assert verify_bundle(b"\n".join([*lines[:7], two_bodies, *lines[8:]])).event == 7
    assert verify_bundle(lines[0]).event == 1
    for content, cause in (
        (b"", "header"),
        (b"id,arm", "header"),
        (rewrite(bundles[0], version=2), "newer"),
    ):
        with pytest.raises(Invalid, match=cause):
            verify_bundle(content)
