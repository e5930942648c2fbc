"""A set-up that cannot work stops the pass before anything is changed."""

from dataclasses import replace
from functools import reduce

import pytest

from tests.support.redcap import Field
from tests.support.redcap_study import BASELINE, WEEK_24, problems, warning_codes

BINARY = {"type": "binary", "better": "lower", "range": [0, 1], "noise_sd": 0.4, "margin": 0.1}


def stop(study):
    """Why a pass stops, given a record that is ready."""
    study.screen("1")
    stopped = study.sync().stopped
    assert (study.trial.log(), list(study.redcap.records), study.number("1")) == ([], ["1"], "")
    return stopped


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("redcap.project_id", 7, "the token is for another project, 42 (Alopecia study)"),
        ("redcap.record_id", "age_years", "named by record_id"),
        ("rits.trial", "other", "the key is for another trial"),
        ("enrolment.event", None, "longitudinal"),
        ("enrolment.event", "baseline", f"did you mean '{BASELINE}'"),
        ("enrolment.event", WEEK_24, f"its form, screening, is not in {WEEK_24}"),
        ("enrolment.when.eligble", 1, "did you mean 'eligible'"),
        ("enrolment.when.eligible", "Yes", "can never be Yes; expected one of its codes: 1 (Yes)"),
        ("enrolment.when.screening_complete", "Complete", "2 (Complete)"),
        ("enrolment.when.consent", 1, "expected one of: consent___1"),
        ("enrolment.when.consent___2", 1, "expected one of: consent___1"),
        ("enrolment.when.age_years", ">= 18", "expected a number"),
        ("enrolment.when.redcap_data_access_group", "paris", "can never be paris"),
        ("enrolment.covariates", {"region": "region"}, "age: required by the design"),
        ("enrolment.covariates.sex", "eligible", "sex: not in the design"),
        ("enrolment.covariates.region", "eligible", "reads none of its codes"),
        ("write_back.arm", "rand_arm", "needs an irt key"),
        ("write_back.kit", "rand_kit", "the design has no kits"),
        ("write_back.number", "age_years", "has another use"),
        ("write_back.number", "record_id", "has another use"),
        ("write_back.receipt", "rand_number", "has another use"),
        ("write_back.number", "history___1", "expected a text field"),
        ("write_back.receipt", "ae_onset", "its form or event repeats"),
        ("results.efficacy.field", "visit_date", "a date or a file is not a value"),
        ("results.efficacy.date", "lymph_change", "not a date field"),
        ("results.safety", {"field": "infection___1", "event": WEEK_24}, "{labs_complete: 2}"),
        ("adverse_events", {"rash": {"when": {"ae_serious": 1}}}, "rash: not in the design"),
    ],
)
def test_a_mapping_that_does_not_fit(study, key, value, cause):
    *path, last = key.split(".")
    reduce(dict.get, path, study.mapping)[last] = value
    assert cause in stop(study)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"hidden": {"age_years"}}, "de-identified rights"),
        ({"hidden": {"record_id"}}, "de-identified rights"),
        ({"hashes_names": True}, "hashed the record names"),
        ({"groups": []}, "no data access groups"),
        ({"events": {}}, "the project has no events"),
        ({"repeating": {(BASELINE, "")}}, "its form or event repeats"),
        ({"banned": True}, "403"),
    ],
)
def test_a_project_or_token_that_does_not_fit(study, change, cause):
    vars(study.redcap).update(change)
    assert cause in stop(study)


def test_a_key_that_cannot_randomize(study):
    study.role = "statistician"
    assert "expected an edc or irt key" in stop(study)


def test_a_keys_site_that_matches_no_group(study):
    study.limit_key_to("olso")
    assert "the key's site, olso, is none of the project's: oslo, lima" in stop(study)


def test_a_sites_key_with_no_site_in_the_mapping(study):
    study.limit_key_to("oslo")
    del study.mapping["enrolment"]["site"]
    assert "enrolment.site: needed" in stop(study)


def test_a_result_on_two_repeating_forms(study):
    study.redcap.repeating.add((WEEK_24, "outcome"))
    study.mapping["results"]["efficacy"]["date"] = "ae_onset"
    assert "two repeating forms" in stop(study)


def test_a_receipt_field_that_takes_only_numbers(study):
    study.redcap.fields["rand_receipt"].validation = "integer"
    assert "would refuse the receipt" in stop(study)


def test_an_arm_code_that_is_not_a_choice(study):
    study.role = "irt"
    study.redcap.fields["rand_arm"] = Field("randomization", "radio", choices={"1": "A", "2": "B"})
    codes = {"placebo": 1, "low dose": 2, "high dose": 3}
    study.mapping["write_back"] |= {"arm": "rand_arm", "arm_codes": codes}
    assert "no choice with the code 3" in stop(study)


def test_a_binary_result_whose_codes_mean_the_opposite(make_study):
    study = make_study(safety=BINARY)
    study.redcap.fields["lymph_change"] = Field("outcome", "radio", choices={"1": "No", "2": "Yes"})
    assert "the choice No has the code 1" in stop(study)


def test_a_covariate_whose_codes_mean_other_levels(make_study):
    region = {"name": "region", "type": "category", "levels": ["EU", "US"]}
    study = make_study(covariates=[region | {"codes": {"1": "EU", "2": "US"}}])
    study.mapping["enrolment"]["covariates"].pop("age")
    study.redcap.fields["region"].choices = {"1": "US", "2": "EU"}
    assert "the choice US has the code 1" in stop(study)


def test_real_names_that_look_hashed_are_randomized(study):
    study.enrol("0123456789abcdef" * 2)


def test_a_token_with_only_export_and_import_rights_is_enough(study):
    study.redcap.rights = {"API Import"}
    study.screen("1")
    outcome = study.sync()
    assert (outcome.written_back, warning_codes(outcome)) == (1, ["repeating_forms_unknown"])


def test_a_mapping_with_no_project_id_is_a_warning(study):
    del study.mapping["redcap"]["project_id"]
    assert warning_codes(study.sync()) == ["no_project_id"]


@pytest.mark.parametrize(
    ("name", "change", "code"),
    [
        ("region", {"choices": {"eu": "EU", "br": "Brazil"}}, "unknown_choice"),
        ("salt_change", {"type": "calc"}, "no_condition"),
    ],
)
def test_a_field_that_may_go_wrong_is_a_warning(study, name, change, code):
    del study.mapping["results"]["efficacy"]["when"]
    study.redcap.fields[name] = replace(study.redcap.fields[name], **change)
    assert warning_codes(study.sync()) == [code]


def test_a_dry_run_changes_nothing_and_lists_what_the_pass_then_does(study):
    study.role, study.mapping["write_back"]["arm"] = "irt", "rand_arm"
    study.enrol("1")
    study.screen("1", age_years="25", rand_arm="")
    study.screen("2")
    study.visit("2")
    study.screen("3", age_years="old")
    head, study.redcap.requests = study.trial.verify().head, []
    planned = study.sync(dry_run=True)
    assert study.trial.verify().head == head
    assert not any("data" in request for request in study.redcap.requests)
    done = study.sync()
    assert (len(done.changes), list(problems(done))) == (6, ["3"])
    assert replace(planned, dry_run=False) == done
