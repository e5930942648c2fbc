import pytest

from tests.support.redcap_study import BASELINE, WEEK_24, problems, warning_codes
from tests.support.trials import ok

SERIOUS = "serious AE"


@pytest.fixture
def study(make_study):
    study = make_study(adverse_events=[SERIOUS])
    study.mapping["adverse_events"] = {SERIOUS: {"when": {"ae_serious": 1}, "date": "ae_onset"}}
    study.enrol("1")
    return study


def onsets(study):
    events = ok(study.trial.get("edc", "/participants/1"))["adverse_events"]
    return {name: onset and onset[:10] for name, onset in events.items()}


def test_the_earliest_row_that_qualifies_in_any_event_is_reported_once(study):
    study.redcap.save("1", BASELINE, 1, ae_serious="0", ae_onset="2026-01-01")
    study.redcap.save("1", BASELINE, 2, ae_serious="1", ae_onset="2026-03-01")
    study.redcap.save("1", WEEK_24, 1, ae_serious="1", ae_onset="2026-02-01")
    assert (study.sync().adverse_events, study.sync().changes) == (1, [])
    assert onsets(study) == {SERIOUS: "2026-02-01"}


def test_an_event_in_the_mapping_limits_the_rows(study):
    study.mapping["adverse_events"][SERIOUS]["event"] = WEEK_24
    study.redcap.save("1", BASELINE, ae_serious="1")
    assert (problems(study.sync()), onsets(study)) == ({}, {})


def test_an_onset_that_cannot_be_read_does_not_hide_the_event(study):
    study.redcap.save("1", WEEK_24, ae_serious="1", ae_onset="last week")
    assert problems(study.sync())["1"].startswith("ae_onset: ")
    assert onsets(study) == {SERIOUS: None}


def test_a_changed_onset_is_followed(study):
    for onset in ("2026-02-01", "2026-01-02", "2026-02-01"):
        study.redcap.save("1", WEEK_24, ae_serious="1", ae_onset=onset)
        assert (problems(study.sync()), onsets(study)) == ({}, {SERIOUS: onset})


@pytest.mark.parametrize(("answer", "retract_when"), [("0", {}), ("", {"ae_serious": 0})])
def test_an_event_that_redcap_no_longer_has_is_listed_and_kept(study, answer, retract_when):
    study.mapping["adverse_events"][SERIOUS]["retract_when"] = retract_when
    study.redcap.save("1", WEEK_24, ae_serious="1")
    study.sync()
    study.redcap.save("1", WEEK_24, ae_serious=answer)
    assert problems(study.sync())["1"].startswith(f"{SERIOUS}: not in REDCap")
    assert list(onsets(study)) == [SERIOUS]


def test_with_retract_when_an_event_is_followed_out_and_back_in(study):
    study.mapping["adverse_events"][SERIOUS]["retract_when"] = {"ae_serious": 0}
    for answer, expected in [("1", [SERIOUS]), ("0", []), ("1", [SERIOUS])]:
        study.redcap.save("1", WEEK_24, ae_serious=answer)
        assert (problems(study.sync()), list(onsets(study))) == ({}, expected)


def test_another_row_that_is_not_serious_retracts_nothing(study):
    study.mapping["adverse_events"][SERIOUS]["retract_when"] = {"ae_serious": 0}
    study.redcap.save("1", WEEK_24, 1, ae_serious="1")
    study.sync()
    study.redcap.save("1", WEEK_24, 2, ae_serious="0")
    assert (problems(study.sync()), list(onsets(study))) == ({}, [SERIOUS])


def test_an_event_that_the_mapping_leaves_out_is_a_warning(study):
    del study.mapping["adverse_events"]
    assert warning_codes(study.sync()) == ["not_mapped"]


def test_conditions_that_share_no_event_are_refused(study):
    study.mapping["adverse_events"][SERIOUS]["when"] = {"eligible": 1, "infection___1": 1}
    assert "no event has all of these fields" in study.sync().stopped
