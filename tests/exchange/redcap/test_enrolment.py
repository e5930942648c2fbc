"""Who is randomized, and what is written back."""

import pytest

from tests.support.redcap_study import BASELINE, READY, RESULTS, problems, warning_codes
from tests.support.trials import ok


def test_only_complete_and_eligible_records_are_randomized(study):
    study.screen("001")
    study.screen("002", screening_complete="1")
    study.screen("003", eligible="0")
    study.screen("004", consent___1="0")
    assert problems(study.sync()) == {}
    assert study.logged("participant_id", "site", "covariates") == (
        "001",
        "oslo",
        {"age": 52.5, "region": "EU"},
    )


def test_the_number_and_receipt_are_written_back_but_not_the_arm(study):
    study.enrol("001")
    written = [study.redcap.value("001", f"rand_{f}", BASELINE) for f in ("receipt", "arm")]
    assert (study.number("001"), *written) == ("1", *study.logged("receipt"), "")


def test_a_second_pass_changes_nothing(study):
    study.enrol("001")
    trail = study.trial.trail()
    assert (study.sync().changes, study.trial.trail()[: len(trail)]) == ([], trail)
    assert study.trial.trail(kind=["refused", "covariate_correction"]) == []


def test_a_classic_project_needs_no_events(study):
    study.redcap.events, study.redcap.repeating = {}, set()
    study.mapping["results"] = {"safety": {"field": "lymph_change"}}
    del study.mapping["enrolment"]["event"], study.mapping["enrolment"]["site"]
    study.redcap.save("7", **READY, **RESULTS)
    assert (study.sync().new_results, study.redcap.value("7", "rand_number")) == (1, "1")


def test_records_are_named_by_the_first_field_whatever_it_is_called(study):
    fields = study.redcap.fields
    study.redcap.fields = {"study_id": fields.pop("record_id"), **fields}
    study.enrol("001")
    assert study.number("001") == "1"


def test_a_failed_write_back_does_not_quote_the_arm(study):
    study.role, study.mapping["write_back"]["arm"] = "irt", "rand_arm"
    study.screen("001")
    study.redcap.locked.add("001")
    problem = problems(study.sync())["001"]
    assert "Randomized, but not written back" in problem
    assert study.logged("arm")[0] not in problem


def test_a_failed_write_back_is_made_good_later(study):
    study.role, study.mapping["write_back"]["arm"] = "irt", "rand_arm"
    study.screen("001")
    study.redcap.locked.add("001")
    study.sync()
    study.redcap.locked.clear()
    study.screen("001", eligible="0")  # the allocation stands
    assert study.sync().written_back == 1
    arm = study.redcap.value("001", "rand_arm", BASELINE)
    assert (study.number("001"), arm) == ("1", *study.logged("arm"))


def test_a_token_that_cannot_import_stops_the_pass_at_the_first_record(study):
    study.redcap.rights.remove("API Import")
    study.screen("001")
    study.screen("002")
    assert "'API Import' privileges" in study.sync().stopped
    assert study.logged("participant_id") == ("001",)


def test_a_changed_covariate_is_corrected(study):
    study.enrol("001")
    study.screen("001", age_years="25")
    assert study.sync().changes == [{"record": "001", "change": "correct age"}]
    assert study.logged("covariates") == ({"age": 25, "region": "EU"},)


@pytest.mark.parametrize(
    "changes", [{"age_years": ""}, {"age_years": "25", "screening_complete": "0"}]
)
def test_a_covariate_that_is_blanked_or_still_being_edited_is_listed_and_kept(study, changes):
    study.enrol("001")
    study.screen("001", **changes)
    assert problems(study.sync())["001"].startswith("covariates.age")
    assert study.logged("covariates")[0]["age"] == 52.5


def test_a_covariate_that_the_design_refuses_is_listed_without_a_call(study):
    study.screen("001", age_years="<18")
    study.screen("002")
    assert problems(study.sync())["001"].startswith("covariates.age: a bound is not a value")
    assert (study.number("002"), study.trial.trail(kind="refused")) == ("1", [])


def test_a_paused_trial_is_listed_without_a_call(study):
    ok(study.trial.decide("pause"))
    study.screen("001")
    assert problems(study.sync()) == {"001": "Enrolment is not open."}
    assert study.trial.trail(kind="refused") == []


def test_a_missing_data_code_in_a_covariate_is_not_a_number(study):
    study.redcap.missing_codes = ["99"]
    study.screen("001", age_years="99")
    assert "coded missing" in problems(study.sync())["001"]
    assert study.trial.log() == []


def test_the_designs_missing_data_code_is_compared_after_parsing(make_study):
    age = {"name": "age", "type": "number", "default": 45}
    study = make_study(covariates=[age], missing_codes=[9999], decimal=".")
    del study.mapping["enrolment"]["covariates"]["region"]
    study.redcap.fields["age_years"].validation = ""
    study.screen("001", age_years="9,999")
    study.sync()
    assert (study.sync().changes, study.logged("covariates")) == ([], ({"age": 45},))


def test_a_box_on_a_form_that_nobody_opened_does_not_meet_a_condition(study):
    study.mapping["enrolment"]["when"]["history____9"] = 0
    study.screen("001")
    assert study.sync().randomized == 0
    study.redcap.save("001", BASELINE, history_complete="2")
    assert study.sync().randomized == 1


def test_the_screening_that_qualified_gives_the_covariates(study):
    study.redcap.repeating.add((BASELINE, "screening"))
    study.screen("001", instance=1, eligible="0", age_years="30")
    study.screen("001", instance=2, age_years="31")
    assert problems(study.sync()) == {}
    assert study.logged("covariates")[0]["age"] == 31


def test_conditions_met_by_different_screenings_are_not_met(study):
    study.redcap.repeating.add((BASELINE, "screening"))
    study.screen("001", instance=1, eligible="")
    study.screen("001", instance=2, screening_complete="")
    assert (problems(study.sync()), study.trial.log()) == ({}, [])


def test_a_warning_in_a_reply_is_passed_on(study):
    study.enrol("101-007")
    study.screen("101007")
    outcome = study.sync()
    assert (warning_codes(outcome), outcome.warnings[0]["record"]) == (["similar_id"], "101007")
