"""Calls that race over the two workers of a real server."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from rits.store.event_log import event_number
from tests.support.designs import design_document
from tests.support.kits import kits_of
from tests.support.load import kill_and_restart
from tests.support.servers import wait_until
from tests.support.stocked import SITE, WITH_KITS, stock_up
from tests.support.treated import DISCONTINUE, HOLD, SWITCH, Treated, keyed
from tests.support.trials import PERSON, Trial, ok, served


@pytest.fixture(scope="module")
def two_workers(new_url):
    with served(new_url(), workers=2) as (first, server):
        yield first, server


@pytest.fixture
def make_trial(two_workers):
    first, _ = two_workers
    return lambda **changes: Trial(first.database, first.http, design_document(**changes))


def race(trial, calls, role="irt", headers=None):
    """Each call has a new connection, so that both workers take some."""
    key, headers = trial.key(role), {"Connection": "close"} | (headers or {})
    with ThreadPoolExecutor(16) as pool:
        return list(pool.map(lambda c: trial.request(key, "POST", c[0], headers, json=c[1]), calls))


def randomizing(name):
    return "/randomize", {"participant_id": name, "covariates": PERSON, "site": SITE}


def dispensing(name, visit="week 4", **more):
    return "/dispense", {"participant_id": name, "visit": visit, **more}


def test_400_racing_calls_over_two_workers_give_100_allocations(trial):
    responses = race(trial, [randomizing(f"R{number}") for number in range(100) for _ in range(4)])
    assert Counter(response.status_code for response in responses) == {201: 100, 200: 300}
    assert len({response.content for response in responses}) == 100
    assert sorted({response.json()["sequence"] for response in responses}) == [*range(1, 101)]
    assert len(trial.log()) == 100
    assert trial.verify().ok


def test_the_metrics_count_every_workers_calls(trial):
    race(trial, [("/covariates", {})] * 40)
    counted = 'rits_requests_total{method="POST",route="/covariates",status="422"} 40.0'
    wait_until(lambda: counted in trial.http.get("/metrics").text)


def test_racing_calls_never_give_a_kit_twice_or_of_the_wrong_arm(make_trial):
    """There are too few kits for all of the calls, so the last ones are fought over."""
    trial = make_trial(**WITH_KITS)
    arm_of_kit = stock_up(trial, 75)
    first = [ok(response) for response in race(trial, [randomizing(f"A{n}") for n in range(10)])]
    calls = [
        call
        for n in range(60)
        for call in [randomizing(f"B{n}")] * 2 + [dispensing(f"A{n % 10}", f"week {n // 10}")] * 2
    ]
    responses = race(trial, calls)
    assert {r.json()["code"] for r in responses if not r.is_success} == {"out_of_stock"}

    replies = first + [response.json() for response in responses if response.is_success]
    given = {(reply["participant_id"], reply.get("visit"), reply["kit"]) for reply in replies}
    assert len(given) == len({kit for *_, kit in given}) == len({each[:2] for each in given})
    arm_of = {item["participant_id"]: item["arm"] for item in trial.log()}
    assert all(arm_of_kit[kit] == arm_of[name] for name, _, kit in given)
    assert len(ok(trial.get("supply", "/kits", status="dispensed"))["items"]) == len(given)
    assert trial.verify().problem is None


def test_racing_requests_to_replace_a_kit_use_one_other(make_trial):
    trial = make_trial(**WITH_KITS)
    stock_up(trial, 60)
    ok(trial.randomize("A", site=SITE))
    lost = ok(trial.post("irt", "/dispense", participant_id="A", visit="week 4"))["kit"]
    responses = race(trial, [dispensing("A", replaces=lost, reason="Lost")] * 16)
    assert Counter(response.status_code for response in responses) == {201: 1, 200: 15}
    assert len({response.json()["kit"] for response in responses}) == 1


@pytest.mark.parametrize(
    "decision", [SWITCH, DISCONTINUE, HOLD], ids=["switch", "discontinue", "hold"]
)
def test_no_race_on_two_workers_hands_out_a_forbidden_kit(make_trial, decision):
    """Whatever is sent after the decision's reply, or logged after it, must obey it."""
    treated = Treated(make_trial)
    name, decided = treated.on["high dose"], []

    def ask(number):
        if number == 6:
            decided.append(ok(treated.trial.decide(**decision)))
        is_late = bool(decided)
        visit = f"visit {number % 9}"  # so that some are replays
        return is_late, keyed(treated, "/dispense", visit, participant_id=name, visit=visit)

    with ThreadPoolExecutor(6) as pool:
        replies = [*pool.map(ask, range(24)), ask(0), ask(8)]
    since = event_number(decided[0]["receipt"])
    forbidden = {"high dose"} if decision is SWITCH else set(treated.on)
    for is_late, response in replies:
        assert response.status_code in (200, 201, 409), response.text
        given = response.json()
        if response.is_success and (is_late or event_number(given["receipt"]) > since):
            assert treated.arm_of[given["kit"]] not in forbidden
    handed = {r.json()["kit"] for _, r in replies if r.is_success}
    assert handed | {*treated.first.values()} == {*kits_of(treated.trial, status="dispensed")}
    assert treated.trial.verify().problem is None


def test_one_idempotency_key_holds_across_workers(trial):
    call = "/decisions", {"action": "continue", "reason": "Committee"}
    responses = race(trial, [call] * 16, "statistician", {"Idempotency-Key": "meeting-3"})
    assert len({ok(response)["receipt"] for response in responses}) == 1
    assert len(trial.trail(kind="decision")) == 1


def test_one_idempotency_key_holds_across_a_restart(trial, two_workers):
    trial.enrol(1)
    call = "/outcome/retract", {"participant_id": "P1", "endpoints": ["efficacy"], "reason": "Why"}
    [first] = race(trial, [call], "edc", {"Idempotency-Key": "retraction-1"})
    ok(trial.outcome("P1", efficacy=-12.5))
    kill_and_restart(two_workers[1])
    [late] = race(trial, [call], "edc", {"Idempotency-Key": "retraction-1"})
    assert ok(late) == ok(first)
    assert trial.log()[0]["efficacy"] == -12.5
