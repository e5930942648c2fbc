import pytest

from rits.client import Client
from rits.errors import Conflict
from tests.support.designs import design_document
from tests.support.trials import PERSON, ok, refused

AGE, REGION = design_document()["covariates"]


@pytest.fixture
def started(make_trial):
    """Makes trials. Each must verify when the test is over."""
    made = []

    def make(**changes):
        made.append(make_trial(**changes))
        made[-1].changes = changes
        return made[-1]

    yield make
    assert [trial.verify().problem for trial in made] == [None] * len(made)


def amend(trial, **changes):
    design = design_document(**trial.changes | changes)
    return trial.post("statistician", "/amendments", design=design, reason="Protocol version 2")


def test_an_amendment_says_what_it_changed_and_a_repeat_changes_nothing(started):
    trial = started()
    first, again = (amend(trial, planned_size=300) for _ in range(2))
    assert ok(first)["changes"] == [{"key": "planned_size", "before": 200, "after": 300}]
    assert (first.status_code, again.status_code, again.json()["changes"]) == (201, 200, [])


def test_a_full_trial_can_be_enlarged(started):
    (trial := started(planned_size=3)).enrol(3)
    assert ok(amend(trial, planned_size=4))["status"] == "enrolling"
    trial.enrol(1)
    refused(trial.randomize("X"), 409)


def test_enlarging_does_not_restart_a_stopped_trial(started):
    ok((trial := started()).decide("stop"))
    assert ok(amend(trial, planned_size=300))["status"] == "stopped"


def test_the_size_cannot_fall_to_those_enrolled(started):
    (trial := started()).enrol(3)
    refused(amend(trial, planned_size=3), 409, "planned_size")


def test_earlier_looks_stay_exactly_as_they_were_and_guarded_keeps_its_tuning(started):
    (trial := started(allocation={"method": "equal", "blocks": {"sizes": [1]}})).enrol(42)
    before = trial.monitor()
    amended = ok(amend(trial, planned_size=2000))
    assert trial.monitor(as_of=before["as_of"]) == before
    after = trial.monitor()
    assert (after["planned_size"], after["design_hash"]) == (2000, amended["design_hash"])
    assert after["efficacy"] == before["efficacy"]
    assert before["efficacy"]["contrasts"][1]["lower"] is not None


def test_horizons_size_is_fixed_once_there_can_have_been_an_interval(started):
    (trial := started(monitoring={"method": "horizon"})).enrol(19)
    ok(amend(trial, planned_size=300))
    trial.enrol(1)
    both = {"participant_id": "P1", "endpoints": ["efficacy", "safety"], "reason": "Wrong person"}
    ok(trial.post("edc", "/outcome/retract", **both))
    refused(amend(trial, planned_size=400), 409, "planned_size")


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("ending", ["complete", "closed"])
def test_in_edition_2_the_size_is_fixed_once_the_trial_has_ended(started, edition, ending):
    size = 3 if ending == "complete" else 200
    trial = started(edition=edition, planned_size=size, monitoring={"method": "horizon"})
    trial.enrol(2)
    trial.enrol(1, results=False)
    if ending == "complete":
        ok(amend(trial, planned_size=4))
        trial.enrol(1)
        ok(trial.decide("exclude", participant_id="P3"))
    else:
        ok(trial.decide("close"))
        ok(trial.decide("unlock"))
    assert amend(trial, planned_size=5).status_code == (409 if edition == 2 else 201)


def test_new_floors_apply_to_the_next_participant(started):
    (trial := started()).enrol(12)
    ok(amend(trial, allocation={"floor": {"placebo": 0.6, "low dose": 0.1, "high dose": 0.1}}))
    assert trial.enrol(1)[0]["propensities"]["placebo"] >= 0.6


def test_a_new_batch_size_starts_from_the_results_so_far(started):
    (trial := started()).enrol(8)
    ok(amend(trial, allocation={"update_every": 10}))
    first = ok(trial.randomize("A"))["propensities"]
    ok(trial.outcome("A", efficacy=-80, safety=600))
    assert ok(trial.randomize("B"))["propensities"] == first
    ok(amend(trial, allocation={"update_every": 1}))
    assert ok(trial.randomize("C"))["propensities"] != first


def test_a_new_region_can_join_a_level(started):
    trial, person = started(), {"age": 40, "region": "UK"}
    refused(trial.randomize("A", person), 422, "covariates.region")
    ok(amend(trial, covariates=[AGE, REGION | {"codes": {"UK": "EU"}}]))
    ok(trial.randomize("A", person))
    moved = [AGE, REGION | {"codes": {"UK": "US"}}]
    refused(amend(trial, covariates=moved), 422, "covariates.region.codes.UK")


@pytest.mark.parametrize(
    ("before", "after"), [({"uk": "no"}, {"UK": "yes"}), ({"uk": "no"}, {}), ({}, {"1": "no"})]
)
def test_a_spelling_never_changes_its_level(started, before, after):
    smoker = {"name": "smoker", "type": "category", "levels": ["no", "yes"]}
    trial = started(covariates=[smoker | {"codes": before}])
    problem = refused(amend(trial, covariates=[smoker | {"codes": after}]), 422)
    assert "already means" in problem["detail"]


def test_limits_that_exclude_a_logged_result_get_a_warning(started):
    ok((trial := started()).randomize("A"))
    ok(trial.outcome("A", efficacy=-70))
    warnings = ok(amend(trial, efficacy={"limits": [-60, 20]}))["warnings"]
    assert "logged_beyond_limits" in [each["code"] for each in warnings]


def test_narrower_limits_bar_new_values_and_leave_logged_ones(started):
    ok((trial := started()).randomize("A"))
    ok(amend(trial, covariates=[AGE | {"limits": [18, 50]}, REGION]))
    refused(trial.randomize("B"), 422, "covariates.age")
    assert trial.randomize("A", PERSON).status_code == 200
    ok(
        trial.post(
            "edc", "/covariates", participant_id="A", covariates={"region": "US"}, reason="Q"
        )
    )


def test_adverse_events_can_be_added_but_not_removed(started):
    (trial := started(adverse_events=["rash"])).enrol(1)
    ok(amend(trial, adverse_events=["rash", "syncope"]))
    ok(trial.post("edc", "/adverse-events", participant_id="P1", event="syncope"))
    refused(amend(trial, adverse_events=["syncope"]), 422, "adverse_events")


def test_a_logged_value_cannot_become_a_missing_code(started):
    ok((trial := started()).randomize("A"))
    ok(trial.outcome("A", efficacy=-999))
    refused(amend(trial, missing_codes=["-999"]), 409, "missing_codes")
    ok(amend(trial, missing_codes=["UNK"]))


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"arms": ["placebo", "high dose", "low dose"]}, "arms"),
        ({"covariates": [AGE]}, "covariates.region"),
        ({"covariates": [REGION, AGE]}, "covariates"),
        ({"covariates": [AGE | {"center": 50}, REGION]}, "covariates.age.center"),
        ({"efficacy": {"margin": 1}}, "efficacy.margin"),
        ({"efficacy": {"missing_as": 0}}, "efficacy.missing_as"),
        ({"safety": {"alert": -500}}, "safety.alert"),
        ({"monitoring": {"alpha": 0.1}}, "monitoring.alpha"),
        ({"monitoring": {"method": "horizon"}}, "monitoring.method"),
        ({"allocation": {"weight": 1}}, "allocation.weight"),
        ({"decimal": ","}, "decimal"),
        ({"mode": "live", "seed": None}, "mode"),
        ({"seed": "11" * 32}, "seed"),
    ],
)
def test_what_would_change_the_meaning_of_logged_data_is_refused(started, changes, field):
    assert "cannot be" in refused(amend(started(), **changes), 422, field)["detail"]


def test_close_warns_of_pending_results_and_unlock_takes_them_but_no_participants(started):
    (trial := started()).enrol(2, results=False)
    [warning] = ok(trial.decide("close"))["warnings"]
    assert (warning["code"], "(4)" in warning["message"]) == ("pending_results", True)
    refused(trial.outcome("P1", efficacy=1), 409)
    refused(amend(trial, planned_size=300), 409)
    assert ok(trial.decide("unlock"))["status"] == "stopped"
    ok(trial.outcome("P1", efficacy=1))
    refused(trial.decide("resume"), 409, "action")
    refused(trial.randomize("P3"), 409)


def test_continue_is_recorded_and_changes_nothing(started):
    ok((trial := started()).decide("pause"))
    assert ok(trial.decide("continue"))["status"] == "paused"
    assert trial.trail(kind="decision")[-1]["data"] == {"action": "continue"}


def test_a_dry_run_answers_as_the_amendment_would_and_logs_nothing(started):
    (trial := started(planned_size=7)).enrol(7, results=False)
    design, before = design_document(planned_size=30), trial.verify().head
    with Client(trial.url, trial.key("statistician")) as client:
        tried = client.amend(design, reason="More", dry_run=True)
        assert (tried.receipt, tried.status, trial.verify().head) == (None, "enrolling", before)
        with pytest.raises(Conflict, match="planned_size"):
            client.amend(design_document(planned_size=6), reason="Fewer", dry_run=True)
        done = client.amend(design, reason="More", previous=tried.previous)
    assert done == tried.model_copy(update={"receipt": done.receipt, "dry_run": False})


def test_an_edit_of_an_outdated_copy_is_refused_if_named_and_warned_of_if_not(started):
    first = ok(amend(trial := started(), planned_size=300))["previous"]
    second = {"design": design_document(adverse_events=["rash"]), "reason": "Mine"}
    refused(trial.post("statistician", "/amendments", **second, previous=first), 409, "previous")
    [warning] = ok(trial.post("statistician", "/amendments", **second))["warnings"]
    assert (warning["code"], warning["message"][:13]) == ("undoes_amendment", "planned_size:")
