"""Verifying a trial on a live server, on both databases."""

import json

import pytest
from sqlalchemy import text

from rits.trial.verification.bundle import verify_bundle
from rits.trial.verification.verify import parse_receipt
from tests.support.designs import SEED
from tests.support.forgery import rehash, replace_chain, stored_chain
from tests.support.trials import ok, refused

LONG_AGO = "2020-01-01T00:00:00.000000Z"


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


def test_a_false_allocation_is_found_even_with_the_whole_chain_rehashed(trial):
    bodies = bodies_of(trial)
    bodies[-1]["data"]["covariates"]["age"] = 99
    replace_chain(trial, rehash(bodies), move_head=True)
    result = ok(trial.get("auditor", "/verify"))
    assert (result["ok"], result["event"]) == (False, len(bodies))
    assert "propensities" in result["problem"]


def test_a_bundle_holds_the_seed_only_while_the_trial_is_closed(trial):
    def has_seed():
        bundle = trial.get("auditor", "/export").content
        assert verify_bundle(bundle).ok
        return SEED.encode() in bundle

    assert not has_seed()
    ok(trial.decide("close"))
    assert has_seed()
    ok(trial.decide("unlock"))
    assert not has_seed()


def test_a_trial_whose_clock_went_back_verifies_and_says_so(trial, monkeypatch):
    monkeypatch.setattr("rits.trial.persistence.transaction.now", lambda: LONG_AGO)
    trial.enrol(1)
    result = ok(trial.get("auditor", "/verify"))
    assert (result["ok"], [each["code"] for each in result["warnings"]]) == (
        True,
        ["clock_went_back"],
    )


def test_a_missing_code_with_a_thousands_separator_is_not_logged_as_a_value(make_trial):
    count = {"name": "count", "type": "number", "scale": 5000, "default": 7}
    trial = make_trial(covariates=[count], decimal=".", missing_codes=[9999])
    ok(trial.randomize("A", {"count": "9,999"}))
    ok(trial.outcome("A", safety="9,999"))
    [item] = trial.log()
    assert (item["covariates"], item["results"]["safety"]) == ({"count": 7}, "missing")
    assert trial.verify().problem is None


def change(trial, statement, **values):
    column = "id" if statement.startswith("UPDATE trials") else "trial_id"
    with trial.database.write() as connection:
        query = text(f"{statement} {column} = :trial")
        connection.execute(query, {"trial": trial.id, **values})


@pytest.mark.parametrize(
    ("good", "bad"), [('"weight": 0.5', '"weight": 0.9'), ('{"name": "AA', '["name": "AA')]
)
def test_a_damaged_design_stops_enrolment_only_until_it_is_repaired(trial, good, bad):
    edit = "UPDATE trials SET design = replace(design, :old, :new) WHERE"
    change(trial, edit, old=good, new=bad)
    assert refused(trial.randomize("A"), 503)["code"] == "damaged"
    change(trial, edit, old=bad, new=good)
    ok(trial.randomize("A"))
    assert trial.verify().problem is None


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
    change(trial, statement)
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
