"""A file that still carries an old value never undoes what was done since."""

import pytest

from tests.exchange.test_import import counts, results, send
from tests.support.trials import ok, refused

LATE = "id,efficacy,safety,reason\nP1,-13.5,,Late lab report"
PLAIN = "id,efficacy\nP1,-13.5"
SINCE = {
    "corrected": (lambda t: t.outcome("P1", efficacy=-31.5, reason="Transposed"), -31.5),
    "corrected by a file": (lambda t: send(t, "id,efficacy\nP1,-31.5", reason="Query"), -31.5),
    "declared missing": (lambda t: t.outcome("P1", missing=["efficacy"], reason="Lost"), None),
    "retracted": (lambda t: retract(t), None),
    "retracted and entered anew": (lambda t: retract(t) and t.outcome("P1", efficacy=2), 2),
}


@pytest.fixture
def trial(make_trial):
    trial = make_trial(missing_codes=["UNK"], adverse_events=["serious AE", "rash"])
    trial.enrol(2, results=False)
    return trial


def retract(trial):
    body = {"participant_id": "P1", "endpoints": ["efficacy"], "reason": "Wrong person"}
    return trial.post("edc", "/outcome/retract", **body)


def skipped(response):
    return [
        (each["line"], each["participant_id"], each["field"]) for each in ok(response)["skipped"]
    ]


@pytest.mark.parametrize("change", SINCE)
def test_a_superseded_row_is_skipped_and_listed(trial, change):
    act, value = SINCE[change]
    ok(send(trial, LATE))
    ok(act(trial))
    response = send(trial, LATE + "\nP2,4,,")
    assert (skipped(response), counts(response)) == ([(2, "P1", "efficacy")], [1, 0, 0])
    assert results(trial) == [(value, None), (4, None)]
    assert "31.5" not in response.text


@pytest.mark.parametrize("query", [{}, {"reason": "Transfer of week 13"}])
def test_whatever_the_reason_for_the_whole_file(trial, query):
    ok(send(trial, PLAIN, reason="Transfer of week 12"))
    ok(trial.outcome("P1", efficacy=-31.5, reason="Transposed"))
    assert ok(send(trial, PLAIN, **query))["warnings"][0]["code"] == "superseded"
    assert results(trial)[0] == (-31.5, None)


def test_even_if_the_value_first_came_by_a_call(trial):
    ok(trial.outcome("P1", efficacy=-13.5))
    ok(send(trial, LATE))
    ok(trial.outcome("P1", efficacy=-31.5, reason="Transposed"))
    assert skipped(send(trial, LATE)) == [(2, "P1", "efficacy")]


def test_an_old_missing_code_does_not_erase_the_value_that_followed(trial):
    ok(send(trial, "id,efficacy\nP1,UNK"))
    ok(trial.outcome("P1", efficacy=3, reason="Found"))
    assert skipped(send(trial, "id,efficacy\nP1,UNK", reason="Week 13"))


def test_an_old_date_does_not_undo_a_corrected_one(trial):
    content = "id,efficacy,observed_at,reason\nP1,1,2026-03-04,Late"
    ok(send(trial, content))
    ok(trial.outcome("P1", efficacy=1, observed_at="2026-04-03", reason="Day and month"))
    assert skipped(send(trial, content))


def test_a_new_reason_in_the_row_does_not_bring_the_value_back(trial):
    ok(send(trial, LATE))
    ok(trial.outcome("P1", efficacy=-31.5, reason="Transposed"))
    assert skipped(send(trial, LATE.replace("Late lab report", "Transfer of week 2")))
    assert results(trial)[0] == (-31.5, None)


def test_a_blank_visit_is_not_a_second_visit(trial):
    assert ok(send(trial, "id,visit,efficacy\nP1,Week 24,-5\nP2,,-6"))["added"] == 2


def test_the_rest_of_a_superseded_row_is_loaded(trial):
    ok(send(trial, LATE))
    ok(trial.outcome("P1", efficacy=-31.5, reason="Transposed"))
    for _ in ("this week", "next week"):
        assert skipped(send(trial, "id,efficacy,safety,reason\nP1,-13.5,40,Sample rerun"))
    assert results(trial)[0] == (-31.5, 40)


def events(trial):
    return [{name: at and at[:10] for name, at in i["adverse_events"].items()} for i in trial.log()]


LISTED = "id,event,onset\nP1,Serious AE,2026-04-03\nP1,serious AE,2026-05-01\nP2,rash,"


@pytest.mark.parametrize(
    "content", [LISTED, "id,serious AE,serious AE onset,rash\nP1,yes,03APR2026,no\nP2,0,,1"]
)
def test_adverse_events_load_once_from_either_layout(trial, content):
    assert [counts(send(trial, content))[0] for _ in range(2)] == [2, 0]
    assert events(trial) == [{"serious AE": "2026-04-03"}, {"rash": None}]
    assert trial.verify().ok


def test_a_retracted_adverse_event_stays_retracted_but_a_later_one_counts(trial):
    ok(send(trial, LISTED))
    for name, event in [("P1", "serious AE"), ("P2", "rash")]:
        ok(
            trial.post(
                "edc", "/adverse-events/retract", participant_id=name, event=event, reason="No"
            )
        )
    assert skipped(send(trial, LISTED)) == [(2, "P1", "serious AE"), (4, "P2", "rash")]
    assert events(trial) == [{"serious AE": "2026-05-01"}, {}]


@pytest.mark.parametrize(
    ("content", "field"),
    [
        ("id,event,onset\nP1,,2026-04-03", "event"),
        ("id,rash\nP1,2", "rash"),
        ("id,event\nP9,rash", "participant_id"),
    ],
)
def test_an_adverse_event_is_never_dropped_in_silence(trial, content, field):
    refused(send(trial, content), 422, field)
