import pytest

from tests.support.trials import PERSON, ok, refused


@pytest.fixture
def trial(make_trial):
    trial = make_trial(sites="registered")
    ok(trial.post("manager", "/sites", site="S1", name="North", limit=2))
    ok(trial.post("manager", "/sites", site="S2"))
    yield trial
    assert trial.verify().problem is None


def enrolment(trial, role="manager"):
    return {each["site"]: each["enrolled"] for each in ok(trial.get(role, "/sites"))["items"]}


def move(trial, name, site, role="manager"):
    return trial.post(role, "/transfer", participant_id=name, site=site, reason="Mistyped")


def test_an_absent_site_is_refused(trial):
    refused(trial.randomize("A"), 422, "site")


def test_an_unknown_site_is_refused_with_a_suggestion(trial):
    assert "did you mean 'S1'" in refused(trial.randomize("A", site="S 1"), 422, "site")["detail"]


def test_a_site_is_logged_as_the_register_spells_it(trial):
    assert ok(trial.randomize("A", site="s1"))["site"] == "S1"


def test_adding_a_site_again_changes_nothing(trial):
    again = trial.post("manager", "/sites", site="s1", name="North", limit=2)
    assert (again.status_code, again.json()["receipt"]) == (200, None)
    refused(trial.post("manager", "/sites", site="S1", limit=3), 409, "site")


def test_a_site_enrols_up_to_its_limit_which_can_be_raised(trial):
    for name in "AB":
        ok(trial.randomize(name, site="S1"))
    assert refused(trial.randomize("C", site="S1"), 409, "site")["code"] == "enrolment_not_open"
    ok(trial.randomize("B", site="S1"))  # a repeat is no new participant
    raised = ok(trial.post("manager", "/sites/update", site="S1", limit=3, reason="Quick"))
    assert (raised["name"], raised["limit"]) == ("North", 3)
    assert ok(trial.randomize("C", site="S1"))["sequence"] == 3


def test_a_paused_site_takes_results_but_no_participants(trial):
    ok(trial.randomize("A", site="S1"))
    ok(trial.post("manager", "/sites/pause", site="S1", reason="Audit"))
    refused(trial.randomize("B", site="S1"), 409, "site")
    ok(trial.randomize("B", site="S2"))
    ok(trial.outcome("A", efficacy=1))
    ok(trial.post("manager", "/sites/resume", site="S1", reason="Done"))
    ok(trial.randomize("C", site="S1"))


def test_a_transfer_moves_the_participant_and_the_counts(trial):
    ok(trial.randomize("A", site="S1"))
    assert [move(trial, "A", "s2").status_code for _ in range(2)] == [201, 200]
    assert enrolment(trial) == {"S1": 0, "S2": 1}
    refused(trial.get("coordinator", "/participants/A"), 404)


def test_the_first_request_is_still_a_repeat_after_a_transfer(trial):
    ok(trial.randomize("A", site="S1"))
    ok(move(trial, "A", "S2"))
    assert trial.randomize("A", site="S1").status_code == 200
    refused(trial.randomize("A", role="coordinator"), 409)  # who no longer reaches them
    refused(trial.randomize("A", site="S3"), 409)


@pytest.mark.parametrize(("site", "codes"), [("s1", []), ("SI", ["unknown_site"])])
def test_a_key_for_a_site_outside_the_register_gets_a_warning(trial, site, codes):
    assert [each.code for each in trial.new_key("investigator", site=site).warnings] == codes


def test_a_transfer_needs_a_registered_site(trial):
    ok(trial.randomize("A", site="S1"))
    refused(move(trial, "A", "S9"), 422, "site")


def test_a_key_limited_to_a_site_cannot_transfer(trial):
    ok(trial.randomize("A", site="S1"))
    refused(move(trial, "A", "S2", trial.new_key("edc", site="S1").key), 403)


def test_a_coordinator_randomizes_and_sees_only_at_their_own_site(trial):
    assert ok(trial.randomize("A", role="coordinator"))["site"] == "S1"
    refused(trial.randomize("B", PERSON, "coordinator", site="S2"), 403, "site")
    assert enrolment(trial, "coordinator") == {"S1": 1}


def test_a_coordinators_key_needs_a_site(trial):
    refused(trial.post("admin", f"/trials/{trial.id}/keys", role="coordinator"), 422, "site")


def test_a_mistyped_site_is_corrected_so_that_unblinding_works_with_no_register(make_trial):
    trial = make_trial()
    arm = ok(trial.randomize("A", site="110"))["arm"]
    investigator, asked = trial.new_key("investigator", site="101").key, {"reason": "Overdose"}
    refused(trial.post(investigator, "/unblind", participant_id="A", **asked), 404)
    ok(move(trial, "A", "101", "edc"))
    assert ok(trial.post(investigator, "/unblind", participant_id="A", **asked))["arm"] == arm
    assert (trial.log()[0]["site"], trial.verify().problem) == ("101", None)


def test_a_site_that_is_registered_late_counts_those_already_there(make_trial):
    trial = make_trial()
    for name, site in (("A", "north"), ("B", "North"), ("C", "South"), ("D", None)):
        ok(trial.randomize(name, site=site))
    assert ok(trial.post("manager", "/sites", site="NORTH", limit=2))["enrolled"] == 2
    refused(trial.randomize("E", site="North"), 409, "site")
    assert ok(trial.get("manager", "/sites"))["unregistered"] == {"South": 1, "": 1}
    assert trial.verify().problem is None
