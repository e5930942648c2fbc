import pytest

from tests.support.trials import ok, refused


@pytest.fixture
def trial(make_trial):
    trial = make_trial(adverse_events=["serious AE", "rash"])
    trial.enrol(2)
    yield trial
    assert trial.verify().problem is None


def report(trial, event="serious AE", path="/adverse-events", **more):
    return trial.post("edc", path, participant_id="P1", event=event, **more)


def retract(trial, **more):
    return report(trial, path="/adverse-events/retract", **{"reason": "Wrong person"} | more)


def reported(trial):
    return trial.log()[0]["adverse_events"]


def test_a_report_is_safe_to_repeat(trial):
    assert [report(trial, name).status_code for name in ("serious AE", "Serious ae")] == [201, 200]
    assert reported(trial) == {"serious AE": None}


def test_an_unknown_kind_is_refused_with_a_suggestion(trial):
    assert "did you mean 'rash'" in refused(report(trial, "rsh"), 422, "event")["detail"]


def test_another_onset_is_a_warning_unless_it_has_a_reason(trial):
    ok(report(trial, onset="2026-04-03"))
    assert ok(report(trial, onset="2026-05-01"))["warnings"][0]["code"] == "already_reported"
    assert reported(trial)["serious AE"].startswith("2026-04-03")
    assert report(trial, onset="2026-05-01", reason="Query").status_code == 201
    assert reported(trial)["serious AE"].startswith("2026-05-01")


def test_a_retraction_needs_a_reason_and_is_safe_to_repeat(trial):
    ok(report(trial))
    ok(report(trial, "rash"))
    refused(retract(trial, reason=None), 422, "reason")
    assert [retract(trial).status_code for _ in range(2)] == [201, 200]
    assert reported(trial) == {"rash": None}


def test_a_retraction_with_another_onset_leaves_the_report(trial):
    ok(report(trial, onset="2026-04-03"))
    refused(retract(trial, onset="2026-01-01"), 409, "onset")


def test_an_event_after_a_retracted_one_counts(trial):
    for step in (report, retract, report):
        assert step(trial).status_code == 201
    assert reported(trial) == {"serious AE": None}


def test_the_sampler_does_not_use_them(trial, make_trial):
    (other := make_trial()).enrol(2)
    ok(report(trial))
    assert trial.enrol(8)[-1]["propensities"] == pytest.approx(other.enrol(8)[-1]["propensities"])


@pytest.mark.parametrize("spelling", ["died", "Death", "dead"])
def test_a_death_is_a_disposition(trial, spelling):
    ok(trial.post("edc", "/disposition", participant_id="P1", disposition=spelling, reason="MI"))
    assert trial.log()[0]["disposition"] == "died"
