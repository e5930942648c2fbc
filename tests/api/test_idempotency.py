from concurrent.futures import ThreadPoolExecutor

import pytest

from rits.api import idempotency
from tests.support.kits import FAR, kits_of, with_kits
from tests.support.trials import PERSON, ok, refused

P1 = {"participant_id": "P1", "reason": "Query"}


def send(trial, role, path, key="one", /, **body):
    return trial.request(role, "POST", path, {"Idempotency-Key": key}, json=body)


def head(trial):
    return trial.verify().head


@pytest.mark.parametrize(
    ("role", "path", "body"),
    [
        ("irt", "/randomize", {"participant_id": "P2", "covariates": PERSON, "site": "S1"}),
        ("edc", "/outcome", P1 | {"efficacy": 3}),
        ("edc", "/outcome/retract", P1 | {"endpoints": ["efficacy"]}),
        ("edc", "/covariates", P1 | {"covariates": {"age": 19}}),
        ("edc", "/disposition", P1 | {"disposition": "withdrawn"}),
        ("edc", "/adverse-events", P1 | {"event": "rash"}),
        ("edc", "/dispense", {"participant_id": "P1", "visit": "2"}),
        ("investigator", "/unblind", P1),
        ("statistician", "/decisions", {"action": "pause", "reason": "Review"}),
        ("manager", "/transfer", P1 | {"site": "S2"}),
        ("manager", "/sites/pause", {"site": "S1", "reason": "Audit"}),
        ("supply", "/kits/generate", {"counts": 2, "expires": FAR}),
        ("supply", "/shipments", {"site": "S2"}),
    ],
)
def test_the_same_key_gets_the_first_reply_and_logs_nothing(make_trial, role, path, body):
    trial = with_kits(make_trial, each=2, sites=["S1"], depot=4, adverse_events=["rash"])
    ok(trial.post("manager", "/sites", site="S2"))
    trial.enrol(1)
    first, before = ok(send(trial, role, path, **body)), head(trial)
    again = send(trial, role, path, **dict(reversed(body.items())))
    assert (again.status_code, again.json(), head(trial)) == (200, first, before)
    assert (again.headers["idempotent-replayed"], again.headers["idempotency-key"]) == (
        "true",
        "one",
    )


@pytest.mark.parametrize(
    ("path", "body"),
    [("/outcome/retract", {"endpoints": ["efficacy"]}), ("/outcome", {"missing": ["efficacy"]})],
)
def test_a_late_retry_does_not_undo_a_newer_value(trial, path, body):
    trial.enrol(1)
    ok(send(trial, "edc", path, **P1, **body))
    ok(trial.outcome("P1", efficacy=-7, reason="Found"))
    ok(send(trial, "edc", path, **P1, **body))
    assert trial.log()[0]["efficacy"] == -7


def test_a_request_that_changed_nothing_is_remembered_too(trial):
    trial.enrol(1)
    assert send(trial, "edc", "/disposition", **P1, disposition="active").status_code == 200
    ok(trial.post("edc", "/disposition", **P1, disposition="withdrawn"))
    ok(send(trial, "edc", "/disposition", **P1, disposition="active"))
    assert trial.log()[0]["disposition"] == "withdrawn"


def test_a_key_cannot_be_used_for_another_request(trial):
    trial.enrol(1, results=False)
    ok(send(trial, "edc", "/outcome", **P1, efficacy=1))
    refused(send(trial, "edc", "/outcome", **P1, efficacy=2), 422, "Idempotency-Key")
    assert trial.log()[0]["efficacy"] == 1


def test_a_refusal_does_not_use_up_the_key(trial):
    refused(send(trial, "edc", "/outcome", **P1, efficacy=1), 404)
    trial.enrol(1, results=False)
    assert send(trial, "edc", "/outcome", **P1, efficacy=1).status_code == 201


def test_a_blinded_key_cannot_fetch_another_keys_reply(trial):
    body = {"participant_id": "P1", "covariates": PERSON}
    assert "arm" in ok(send(trial, "irt", "/randomize", **body))
    assert "arm" not in ok(send(trial, "edc", "/randomize", **body))


def test_a_revoked_key_gets_no_kept_reply(trial):
    key, body = trial.new_key("irt"), {"participant_id": "P1", "covariates": PERSON}
    ok(send(trial, key.key, "/randomize", **body))
    ok(trial.post("admin", f"/keys/{key.id}/revoke", reason="Leaked"))
    refused(send(trial, key.key, "/randomize", **body), 401)


def test_racing_retries_act_once(make_trial):
    trial = with_kits(make_trial, each=0, depot=1)
    with ThreadPoolExecutor(6) as pool:
        calls = [("supply", "/kits/generate")] * 6
        replies = list(pool.map(lambda call: send(trial, *call, counts=1, expires=FAR), calls))
    assert sorted(reply.status_code for reply in replies) == [200] * 5 + [201]
    assert len(kits_of(trial)) == 6


def test_an_import_sent_again_gets_its_first_counts(trial):
    trial.enrol(1, results=False)
    options = {"headers": {"Idempotency-Key": "week 1"}, "content": "id,efficacy\nP1,-13.5"}
    first = ok(trial.request("edc", "POST", "/import", **options))
    ok(trial.outcome("P1", efficacy=-31.5, reason="Transposed"))
    assert ok(trial.request("edc", "POST", "/import", **options)) == first
    assert (first["added"], trial.log()[0]["efficacy"]) == (1, -31.5)


def test_a_secret_is_issued_once_and_a_retry_names_it(trial):
    path = f"/trials/{trial.id}/keys"
    issued = ok(send(trial, "admin", path, role="edc"))
    problem = refused(send(trial, "admin", path, role="edc"), 409)
    assert (problem["code"], issued["id"] in problem["detail"]) == ("already_issued", True)
    assert issued["key"] not in str(problem)


def test_a_trial_is_created_once(trial):
    created = ok(send(trial, "admin", "/trials", **trial.document))
    problem = refused(send(trial, "admin", "/trials", **trial.document), 409)
    assert created["trial"] in problem["detail"]


def test_an_overlong_key_is_refused(trial):
    refused(send(trial, "edc", "/outcome", "k" * 256, **P1), 422, "Idempotency-Key")


def test_a_quoted_key_is_the_same_key(trial):
    trial.enrol(1, results=False)
    keys = ('"a \\"b\\" \\\\"', 'a "b" \\')
    replies = [send(trial, "edc", "/outcome", key, **P1, efficacy=1) for key in keys]
    assert ["idempotent-replayed" in each.headers for each in replies] == [False, True]


def test_a_key_that_version_0_2_stored_with_its_quotes_is_still_known(trial, monkeypatch):
    with monkeypatch.context() as as_released:
        as_released.setattr(idempotency, "_unquoted", str)
        first = send(trial, "statistician", "/decisions", '"a"', action="continue", reason="Review")
    again = send(trial, "statistician", "/decisions", '"a"', action="continue", reason="Review")
    assert (again.status_code, again.json()) == (200, ok(first))


@pytest.mark.parametrize(
    ("role", "path", "body", "kind"),
    [
        ("investigator", "/unblind", P1, "unblinding"),
        ("irt", "/randomize", {"participant_id": "P2", "covariates": PERSON, "site": "S1"}, "read"),
        ("supply", "/kits/generate", {"counts": 1, "expires": FAR}, "read"),
    ],
)
def test_whoever_else_gets_a_kept_reply_is_in_the_trail(make_trial, role, path, body, kind):
    (trial := with_kits(make_trial, each=2, sites=["S1"], depot=0)).enrol(1)
    for user in ("Ann", "Ann", "Bo"):
        headers = {"Idempotency-Key": "one", "X-Rits-User": user}
        assert "arm" in str(ok(trial.request(role, "POST", path, headers, json=body)))
    about = {"participant_id": body["participant_id"]} if "participant_id" in body else {}
    assert [event["kind"] for event in trial.trail(user="Bo", **about)] == [kind]
    assert (len(trial.trail(user="Ann")), trial.verify().problem) == (1, None)


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/randomize", {"participant_id": "P2", "covariates": PERSON, "site": "S1"}),
        ("/dispense", {"participant_id": "P1", "visit": "2"}),
    ],
)
def test_a_repeat_after_its_kit_was_replaced_gets_the_new_kit_and_a_warning(make_trial, path, body):
    (trial := with_kits(make_trial, each=4, sites=["S1"], depot=0)).enrol(1)
    first = ok(send(trial, "edc", path, **body))
    broken = {"participant_id": body["participant_id"], "replaces": first["kit"]}
    new = ok(trial.post("edc", "/dispense", **broken, reason="Broken"))
    again = ok(send(trial, "edc", path, **body))
    assert (again["kit"], again["warnings"][0]["code"]) == (new["kit"], "kit_replaced")
