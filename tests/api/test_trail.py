import csv
import io

from tests.support.trials import PERSON, ok, refused


def test_the_trail_says_who_when_and_why(trial):
    key = trial.new_key("edc", name="Rave")
    body = {"participant_id": "A", "covariates": PERSON}
    ok(trial.request(key.key, "POST", "/randomize", {"X-Rits-User": "Søren".encode()}, json=body))
    [event] = trial.trail(user="søren")
    assert event["actor"] == {"key": key.id, "name": "Rave", "role": "edc", "user": "Søren"}
    assert event["at"] == trial.log()[0]["randomized_at"]
    assert trial.trail(key=key.id) == trial.trail(participant_id="a") == [event]
    assert trial.trail(since=event["at"], limit=1) == [event]
    assert event not in trial.trail(until=event["at"])


def test_every_unblinded_read_and_export_is_in_the_trail(trial):
    ok(trial.randomize("A"))
    trial.randomize("A")
    trial.randomize("A", role="edc")
    for role, path, query in (
        ("edc", "/participants/A", {}),
        ("pharmacist", "/participants/A", {}),
        ("statistician", "/monitor", {}),
        ("statistician", "/monitor/history", {}),
        ("statistician", "/report", {"audience": "closed"}),
        ("auditor", "/log", {}),
        ("auditor", "/log", {"format": "csv"}),
        ("auditor", "/export", {}),
        ("auditor", "/verify", {}),
        ("auditor", "/trail", {}),
    ):
        assert trial.get(role, path, **query).status_code == 200
    noted = [(e["kind"], e["data"]["what"]) for e in trial.trail(kind=["read", "export"])]
    assert noted == [
        *(("read", what) for what in ("allocation", "participant", "monitor", "history")),
        *[("export", "closed report"), ("read", "log"), ("export", "csv"), ("export", "bundle")],
        *[("read", "verify"), ("read", "trail")],
    ]


def test_refusals_are_in_the_trail_without_their_values(trial):
    refused(trial.get("edc", "/monitor"), 403)
    refused(trial.randomize("A", PERSON | {"age": 654321}), 422)
    refused(trial.get("pharmacist", "/participants/B"), 404)
    events = trial.trail(kind="refused")
    assert [(e["data"]["route"], e["data"]["status"]) for e in events] == [
        ("GET /monitor", 403),
        ("POST /randomize", 422),
        ("GET /participants/{participant_id}", 404),
    ]
    assert (events[1]["data"]["participant_id"], events[1]["data"]["fields"]) == (
        "A",
        ["covariates.age"],
    )
    assert "654321" not in str([event["data"] for event in events])


def test_paging_reaches_the_end_and_the_csv_has_it_all(trial):
    trial.enrol(3)
    seen, after = [], 0
    while after is not None:
        page = ok(trial.get("auditor", "/trail", after=after, limit=4))
        seen, after = seen + [item["number"] for item in page["items"]], page["next"]
    assert seen == list(range(1, len(seen) + 1))
    ok(trial.post("statistician", "/decisions", action="pause", reason="=1+1"))
    rows = list(csv.DictReader(io.StringIO(trial.get("auditor", "/trail", format="csv").text)))
    assert (rows[0]["kind"], rows[-1]["reason"]) == ("created", "'=1+1")
