import pytest

from tests.support.trials import PERSON, ok, refused


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b"", 422, "required"),
        (b"null", 422, "mapping"),
        (b"[]", 422, "mapping"),
        (b'{"participant_id": "A",}', 422, "line 1, column"),
        (b'{"participant_id": "A", "participant_id": "B"}', 422, "duplicate key"),
        (b'{"participant_id": "\xff"}', 422, "UTF-8"),
        (b'{"participant_id": "\\ud800"}', 422, "participant_id"),
        (b'{"participant_id": "A", "\\ud800": 1}', 422, "ud800"),
        (b'{"participant_id": "A", "covariates": {"\\ud800": "\\udc00"}}', 422, "ud800"),
        (b'{"covariates": {"age": %s}}' % (b"9" * 5000), 422, "too many digits"),
        (b'{"covariates": %s}' % (b"[" * 13 + b"]" * 13), 422, "12 levels"),
        (b"[" * 100_000, 422, "12 levels"),
        (b" " * 300_000, 413, "262144 bytes"),
    ],
    ids=range(13),
)
def test_a_malformed_body_gets_a_clear_refusal(trial, body, status, cause):
    problem = refused(trial.request("irt", "POST", "/randomize", content=body), status)
    assert cause in problem["detail"]
    assert trial.verify().ok


def test_a_body_of_undeclared_length_is_limited_too(trial):
    chunks = (b" " * 50_000 for _ in range(6))
    refused(trial.request("irt", "POST", "/outcome", content=chunks), 413, "body")


def test_text_and_pages_are_limited(trial):
    problem = refused(trial.outcome("A", efficacy=1, reason="x" * 2001), 422, "reason")
    assert len(problem["errors"][0]["received"]) < 100
    refused(trial.get("auditor", "/log", limit=10_001), 422, "limit")
    refused(trial.get("irt", "/participants/a%00b"), 422, "participant_id")
    refused(trial.request("irt", "GET", "/trial", {"X-Rits-User": "x" * 101}), 422, "X-Rits-User")


def test_json_is_read_whatever_curl_calls_it(trial):
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    body = '\ufeff{"participant_id": "A", "covariates": {"age": 52, "region": "EU"}}'
    ok(trial.request("irt", "POST", "/randomize", headers, content=body))
    assert trial.log()[0]["covariates"] == PERSON


def test_text_that_looks_like_sql_stays_text(trial):
    name = "x'); DROP TABLE events; -- %s :trial"
    ok(trial.randomize(name, site=name))
    assert ok(trial.outcome(name, efficacy=1))["participant_id"] == name


def test_unknown_paths_and_methods_are_problems_too(http):
    refused(http.get("/randomise"), 404)
    refused(http.get("/randomize"), 405)


def test_every_reply_of_a_test_trial_is_marked_and_uncached(trial):
    for response in (trial.get("auditor", "/log", format="csv"), trial.randomize("")):
        assert response.headers["x-rits-mode"] == "test"
        assert response.headers["cache-control"] == "no-store"
