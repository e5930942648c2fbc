"""Each allocation is made again, from the design and the data as they stood."""

import json

import pytest

from rits.trial.verification.replay import Replay
from tests.support.forgery import GONE, honest, rehash, released
from tests.support.servers import run_rits

BURN_IN, NEXT_IN_BLOCK, ADAPTIVE, AFTER_A_CLOSURE = 1, 2, 5, 8


def randomized(sequence, log=None):
    return (log or honest()).until("randomized", sequence=sequence)


def nudged(log, by=1e-5):
    q = log.data["propensities"]
    *_, second, first = sorted(q, key=q.get)
    return log.change(propensities=q | {first: q[first] + by, second: q[second] - by})


def to_another_arm(log):
    return log.change(arm="placebo" if log.data["arm"] != "placebo" else "low dose")


FORGERIES = {
    "another arm in the burn-in": (lambda: to_another_arm(randomized(1, released())), "draw gives"),
    "another arm, adaptive": (lambda: to_another_arm(randomized(9, released())), "draw gives"),
    "another hmac": (lambda: randomized(BURN_IN).change(hmac="00" * 32), "another hmac"),
    "another phase": (lambda: randomized(BURN_IN).change(phase="equal"), "`phase` is not burn_in"),
    "another method": (lambda: randomized(ADAPTIVE).change(method_version=2), "`method_version`"),
    "uneven chances in the burn-in": (lambda: nudged(randomized(1, released())), "propensities"),
    "uneven chances in a block": (lambda: nudged(randomized(BURN_IN)), "propensities"),
    "other adaptive chances": (lambda: nudged(randomized(ADAPTIVE)), "propensities"),
    "other covariates": (
        lambda: randomized(ADAPTIVE).edit("data.covariates.age", 99),
        "propensities",
    ),
    "the least chance of a closed dose": (
        lambda: randomized(AFTER_A_CLOSURE).edit("data.propensities.high dose", 1e-12),
        "propensities",
    ),
    "no block": (lambda: randomized(BURN_IN).edit("data.block", GONE), "`block`"),
    "a block with no places": (
        lambda: randomized(BURN_IN).edit("data.block.places", {}),
        "`block`",
    ),
    "a new block too soon": (
        lambda: randomized(NEXT_IN_BLOCK).change(block=randomized(BURN_IN).data["block"]),
        "`block`",
    ),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_a_false_allocation_fails_there_naming_the_cause(name):
    forge, cause = FORGERIES[name]
    assert cause in (forge().problem() or "")


def test_a_false_allocation_is_named_before_any_later_fault():
    log = nudged(randomized(ADAPTIVE))
    assert log.decide("resume").verify().event == len(log.bodies)


def test_a_long_log_is_checked_as_it_is_read():
    """A draw that waits to be checked holds the posterior's sums, so few may wait."""
    log = released("demo")
    replay = Replay(log.trial, None)

    def events():
        yield from rehash(log.bodies)
        assert 0 < replay.state.enrolled - 32 < replay.draws.checked

    replay.run(events())


def test_a_changed_result_is_found_at_the_first_allocation_that_used_it():
    log = honest().until("correction").edit("data.results.efficacy", 20)
    log = log._replace(bodies=log.bodies + honest().bodies[len(log.bodies) :])
    assert log.verify().event == len(randomized(ADAPTIVE).bodies)


def test_without_the_seed_each_arm_is_checked_against_its_logged_hmac():
    log = randomized(9, released())
    assert (log.verify(seed=None).ok, log.verify(seed=None).seed_checked) == (True, False)
    assert to_another_arm(log).verify(seed=None).event == len(log.bodies)


def test_a_value_that_the_release_logged_is_not_taken_for_a_missing_code():
    log = released("grouped_code")
    assert log.until("randomized", participant_id="grouped").data["covariates"] == {"count": 9999}
    assert log.verify().problem is None


def test_an_ill_conditioned_design_allows_for_rounding_but_not_for_forgery():
    log = randomized(9, released("uncentred"))  # where Sandy Bridge differs by 3e-7
    assert nudged(log, 1e-6).problem() is None
    assert "propensities" in nudged(log, 1e-5).problem()


@pytest.mark.parametrize("core", ["Sandybridge", "Nehalem"])
def test_an_ill_conditioned_log_verifies_with_another_processors_arithmetic(core, tmp_path):
    (path := tmp_path / "bundle.jsonl").write_bytes(released("uncentred").bundle())
    done = run_rits("verify", "--bundle", path, "--json", OPENBLAS_CORETYPE=core)
    assert (json.loads(done.stdout)["problem"], done.returncode) == (None, 0)
