import json

import pytest
from sqlalchemy import text

from rits.trial.verification.verify import parse_receipt
from tests.support.forgery import rehash, replace_chain, stored_chain
from tests.support.trials import ok, refused


@pytest.fixture
def trial(make_trial):
    trial = make_trial()
    trial.enrol(8)
    ok(trial.outcome("P2", efficacy=1, reason="Query"))
    ok(trial.decide("pause"))
    ok(trial.decide("resume"))
    trial.monitor()
    trial.enrol(1, results=False)
    return trial


def bodies_of(trial):
    return [json.loads(sealed.body) for sealed in stored_chain(trial)]


def renumbered(chain):
    return [sealed._replace(number=number) for number, sealed in enumerate(chain, start=1)]


def test_a_sound_trial_verifies_with_its_receipts(trial):
    receipts = [item["receipt"] for item in trial.log()]
    result = ok(trial.post("auditor", "/verify", receipts=receipts))
    assert (result["ok"], result["allocations"], result["receipts"]) == (True, 9, 9)
    assert trial.verify([parse_receipt(result["head"])]).ok
    refused(trial.post("auditor", "/verify", receipts=["12"]), 422, "receipts")


def test_editing_removing_inserting_or_reordering_any_event_is_found_there(trial):
    chain = stored_chain(trial)
    for i, event in enumerate(chain):
        before, after = chain[:i], chain[i + 1 :]
        forgeries = [
            [*before, event._replace(body=event.body.replace('"at":"2', '"at":"1')), *after],
            [*before, event._replace(kind="export"), *after],
            [*before, *after],
            renumbered([*before, *after]),
            renumbered([*before, chain[i - 1], event, *after]),
        ]
        if after:
            forgeries.append(renumbered([*before, after[0], event, *after[1:]]))
        for forged in forgeries:
            replace_chain(trial, forged)
            result = trial.verify()
            assert (result.ok, result.event) == (False, event.number), result.problem


def other_arm(body):
    body["data"]["arm"] = "placebo" if body["data"]["arm"] != "placebo" else "low dose"


def nudge(body):
    body["data"]["propensities"]["placebo"] += 1e-5
    body["data"]["propensities"]["high dose"] -= 1e-5


@pytest.mark.parametrize(
    ("edit", "problem"),
    [
        (other_arm, "the draw gives"),
        (nudge, "propensities"),
        (lambda body: body["data"].update(hmac="00" * 32, arm="placebo"), "another hmac"),
        (lambda body: body["data"].update(participant_id="p1"), "second randomization"),
        (lambda body: body["data"]["covariates"].update(age=99), "propensities"),
        (lambda body: body["data"].pop("arm"), "malformed"),
        (lambda body: body.pop("actor"), "malformed"),
        (lambda body: body.update(format=3), "newer version"),
    ],
)
def test_a_changed_allocation_is_found_even_with_the_whole_chain_rehashed(trial, edit, problem):
    bodies = bodies_of(trial)
    edit(bodies[-1])
    replace_chain(trial, rehash(bodies), move_head=True)
    result = ok(trial.get("auditor", "/verify"))
    assert (result["ok"], result["event"]) == (False, len(bodies))
    assert problem in result["problem"]


def test_a_changed_result_is_found_at_the_first_allocation_that_used_it(trial):
    bodies = bodies_of(trial)
    next(body for body in bodies if body["kind"] == "result")["data"]["results"]["efficacy"] = -70
    replace_chain(trial, rehash(bodies), move_head=True)
    assert bodies[trial.verify().event - 1]["data"]["sequence"] == 7


def test_the_least_chance_of_a_closed_dose_is_found(trial):
    ok(trial.decide("close_arm", arm="high dose"))
    trial.enrol(3, results=False)
    bodies = bodies_of(trial)
    bodies[-2]["data"]["propensities"]["high dose"] = 1e-12
    replace_chain(trial, rehash(bodies), move_head=True)
    result = trial.verify()
    assert (result.event, "propensities" in result.problem) == (len(bodies) - 1, True)


def test_an_allocation_during_a_pause_is_found(trial):
    bodies = [body for body in bodies_of(trial) if body["data"].get("action") != "resume"]
    replace_chain(trial, rehash(bodies), move_head=True)
    assert (trial.verify().event, trial.verify().problem) == (len(bodies), "Enrolment is not open.")


def test_only_a_receipt_reveals_a_consistent_rewrite_or_truncation(trial):
    trial.monitor()
    bodies, kept = bodies_of(trial), [parse_receipt(trial.verify().head)]
    hidden_reader = [*bodies[:-1], bodies[-1] | {"actor": bodies[0]["actor"]}]
    for forged, problem in ((bodies[:-1], "cut short"), (hidden_reader, "rewritten")):
        replace_chain(trial, rehash(forged), move_head=True)
        assert trial.verify().ok
        result = trial.verify(kept)
        assert (result.ok, result.event, problem in result.problem) == (False, len(bodies), True)


@pytest.mark.parametrize(
    ("statement", "problem"),
    [
        ("UPDATE participants SET arm = 'other' WHERE sequence = 3 AND", "row 'p3': arm"),
        ("UPDATE participants SET results = '{}' WHERE sequence = 3 AND", "results"),
        ("UPDATE participants SET results = 'not json' WHERE sequence = 3 AND", "not valid JSON"),
        ("UPDATE participants SET excluded = true WHERE sequence = 3 AND", "excluded"),
        ("UPDATE participants SET folded_id = 'x' WHERE sequence = 3 AND", "no event gives"),
        ("DELETE FROM participants WHERE sequence = 3 AND", "missing"),
        ("UPDATE sums SET latest = substr(latest, 9) WHERE", "table sums"),
        ("UPDATE sums SET batch = latest WHERE", "batch"),
        (
            "UPDATE sums SET latest = (SELECT s.latest FROM sums s WHERE s.arm = 'placebo' "
            "AND s.trial_id = sums.trial_id) WHERE",
            "table sums",
        ),
        ("UPDATE keys SET role = 'statistician' WHERE role = 'edc' AND", "table keys"),
        ("UPDATE trials SET status = 'paused' WHERE", "status"),
        ("UPDATE trials SET enrolled = 3 WHERE", "enrolled"),
        ("UPDATE trials SET design = replace(design, '0.5', '0.6') WHERE", "design"),
        ("UPDATE trials SET design = '' WHERE", "design"),
        ("UPDATE trials SET seed = 'ab' WHERE", "seed"),
        ("UPDATE trials SET head_number = 3 WHERE", "the trial's row says 3"),
    ],
)
def test_an_edited_projection_is_found(trial, statement, problem):
    column = "id" if statement.startswith("UPDATE trials") else "trial_id"
    with trial.database.write() as writer:
        writer.connection.execute(text(f"{statement} {column} = :trial"), {"trial": trial.id})
    result = ok(trial.get("auditor", "/verify"))
    assert not result["ok"]
    assert problem in result["problem"]
    assert trial.outcome("P4", efficacy=1, reason="Still no 500").status_code in (201, 403, 503)


def test_reading_a_damaged_event_names_it(trial):
    replace_chain(
        trial, [e._replace(body="{") if e.number == 6 else e for e in stored_chain(trial)]
    )
    for role, path in (("auditor", "/trail"), ("auditor", "/log"), ("statistician", "/monitor")):
        assert refused(trial.get(role, path), 503)["detail"].startswith("Event 6 is damaged")
