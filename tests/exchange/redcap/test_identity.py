"""Records that are deleted, renamed, reused and moved."""

import pytest

from tests.support.redcap_study import BASELINE, problems, warning_codes
from tests.support.trials import ok


@pytest.fixture
def study(study):
    """Record 7 is randomized. Few tokens may read REDCap's log, and this one may not."""
    study.redcap.rights.remove("Logging")
    study.enrol("7")
    return study


def test_a_record_that_vanished_is_a_problem(study):
    study.redcap.delete("7")
    outcome = study.sync()
    assert ("no longer in REDCap" in problems(outcome)["7"], outcome.vanished) == (True, 1)


def test_a_vanished_record_is_only_a_warning_once_it_is_explained(study):
    study.redcap.delete("7")
    body = {"participant_id": "7", "disposition": "randomized_in_error", "reason": "A duplicate"}
    ok(study.trial.post("edc", "/disposition", **body))
    outcome = study.sync()
    assert (problems(outcome), warning_codes(outcome)) == ({}, ["vanished"])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"age_years": "30"}, "its covariates differ"),
        ({"age_years": "30", "eligible": "0"}, "its covariates differ"),
        ({"age_years": ""}, "its covariates differ"),
        ({"group": "lima"}, "its site differs"),
    ],
)
def test_the_next_person_with_a_deleted_records_name_inherits_nothing(study, changes, cause):
    before = study.trial.log()
    study.redcap.delete("7")
    study.screen("7", **changes)
    study.visit("7")
    assert cause in problems(study.sync())["7"]
    assert (study.number("7"), study.trial.log()) == ("", before)


def test_a_person_with_the_same_covariates_is_told_apart_by_the_results(study):
    study.visit("7")
    study.sync()
    study.redcap.delete("7")
    study.screen("7")
    assert "lacks the efficacy result" in problems(study.sync())["7"]
    assert study.number("7") == ""


def test_a_person_with_the_same_covariates_is_told_apart_by_redcaps_log(study):
    study.redcap.rights.add("Logging")
    study.redcap.delete("7")
    study.screen("7")
    assert "was deleted" in problems(study.sync())["7"]
    assert study.number("7") == ""


def test_without_covariates_an_ineligible_record_inherits_nothing(make_study):
    study = make_study(covariates=None)
    study.mapping["enrolment"]["covariates"] = {}
    study.redcap.rights.remove("Logging")
    study.enrol("7")
    study.redcap.delete("7")
    study.screen("7", eligible="0")
    assert "does not meet enrolment.when" in problems(study.sync())["7"]
    assert study.number("7") == ""


def test_entering_the_number_by_hand_confirms_the_person(study):
    study.screen("7", age_years="25", rand_number="", rand_receipt="")
    assert "enter their number by hand" in problems(study.sync())["7"]
    study.redcap.save("7", BASELINE, rand_number="1")
    assert problems(study.sync()) == {}
    assert study.logged("covariates")[0]["age"] == 25


def test_a_renamed_record_is_named_and_not_randomized_again(study):
    study.redcap.rename("7", "8")
    found = problems(study.sync())
    assert "Record 8 has its number" in found["7"]
    assert "number of participant 7" in found["8"]
    assert study.logged("participant_id") == ("7",)


@pytest.mark.parametrize("names", [(), ["7"]])
def test_the_next_person_with_a_renamed_records_name_inherits_nothing(study, names):
    study.redcap.rename("7", "8")
    study.screen("7")
    assert "record 8 has it" in problems(study.sync(names=names))["7"]
    assert study.number("7") == ""


@pytest.mark.parametrize("typed", [{"rand_number": "77"}, {"rand_receipt": "9:abc"}])
def test_an_allocation_that_the_trial_did_not_make_blocks_the_record(study, typed):
    study.screen("8", **typed)
    assert "typed by hand" in problems(study.sync())["8"]
    assert study.logged("participant_id") == ("7",)


def test_the_right_number_with_another_receipt_is_another_allocation(study):
    study.screen("7", rand_receipt="9:abc")
    study.visit("7")
    assert "Its receipt" in problems(study.sync())["7"]
    assert study.logged("efficacy") == (None,)


@pytest.mark.parametrize("names", [(), ["A1"]])
def test_names_that_differ_only_in_spelling_are_both_held(study, names):
    study.screen("a1")
    study.screen("A1")
    assert "only in spelling" in problems(study.sync(names=names))["A1"]
    assert study.logged("participant_id") == ("7",)


def test_a_record_deleted_during_the_pass_is_neither_randomized_nor_created_again(study):
    study.screen("8")
    study.screen("9")
    study.redcap.intercept = lambda form: "data" in form and study.redcap.delete("9")
    assert "changed in REDCap during the pass" in problems(study.sync())["9"]
    assert (list(study.redcap.records), len(study.trial.log())) == (["7", "8"], 2)


def test_a_record_that_the_write_back_created_again_is_a_problem(study):
    study.screen("8")
    study.redcap.intercept = lambda form: "data" in form and study.redcap.delete("8")
    study.sync()
    assert "covariates.age: blank" in problems(study.sync())["8"]


@pytest.mark.parametrize("key_site", [None, "oslo"])
def test_a_record_that_moved_is_named_and_counted(study, key_site):
    study.limit_key_to(key_site)
    study.screen("7", group="lima")
    study.visit("7")
    outcome = study.sync()
    assert problems(outcome)["7"].startswith("Its site is lima in REDCap but oslo in the trial")
    assert (outcome.moved, outcome.new_results) == (1, 2)


def test_a_record_that_moved_in_is_not_blamed_on_a_restore_alone(study):
    study.limit_key_to("lima")
    study.screen("7", group="lima")
    assert "moved here from another site" in problems(study.sync())["7"]


def test_a_record_that_moved_in_before_its_write_back_holds_up_nobody_else(study):
    study.limit_key_to("lima")
    study.screen("7", group="lima", rand_number="", rand_receipt="")
    study.screen("8", group="lima")
    assert list(problems(study.sync())) == ["7"]
    assert (study.number("7"), study.number("8")) == ("", "2")


def test_other_sites_records_are_counted(study):
    study.limit_key_to("lima")
    outcome = study.sync()
    assert (problems(outcome), outcome.other_sites) == ({}, 1)


def test_a_ready_record_in_no_group_is_a_problem_for_a_sites_key(study):
    study.limit_key_to("oslo")
    study.screen("8", group="")
    assert "has no site" in problems(study.sync())["8"]


def test_a_keys_site_that_no_record_has_is_named_when_redcap_lists_no_groups(study):
    study.redcap.rights.remove("Data Access Groups")
    study.limit_key_to("olso")
    assert "site olso" in problems(study.sync())[""]
