"""What a site's own staff record and read."""

import pytest

from tests.support.treated import WHY, Treated, codes
from tests.support.trials import ok, refused

EVENTS = ["Death", "non-fatal MI"]


@pytest.fixture(params=["coordinator", "investigator"])
def staffed(make_trial, request):
    """A trial with no kits, the key of someone at S1, and a participant at each of two sites."""

    def make(**changes):
        trial = make_trial(adverse_events=EVENTS, **changes)
        for name, site in (("ours", "S1"), ("theirs", "S2")):
            ok(trial.randomize(name, site=site))
        return trial, trial.new_key(request.param, site="S1").key

    return make


def test_staff_follow_up_their_own_participants_and_no_others(staffed):
    trial, key = staffed()
    unlimited = "investigator"
    for path, body in (
        ("/adverse-events", {"event": "Death"}),
        ("/adverse-events/retract", {"event": "Death"}),
        ("/treatment/end", {}),
        ("/disposition", {"disposition": "died"}),
    ):
        assert trial.post(key, path, participant_id="ours", **body, **WHY).status_code == 201
        refused(trial.post(key, path, participant_id="theirs", **body, **WHY), 404)
        refused(trial.post(unlimited, path, participant_id="theirs", **body, **WHY), 403)
    assert trial.verify().problem is None


def test_without_site_entry_staff_neither_enter_nor_read_results(staffed):
    trial, key = staffed()
    ok(trial.outcome("ours", efficacy=-20))
    for value in (-20, -21, "no number"):
        refused(trial.outcome("ours", key, efficacy=value), 403)
    assert not {"efficacy", "results"} & ok(trial.get(key, "/participants/ours")).keys()


def test_with_site_entry_staff_enter_correct_and_read_their_own_results(staffed):
    trial, key = staffed(site_entry=True)
    ok(trial.outcome("ours", key, efficacy=-20, safety=1))
    refused(trial.outcome("ours", key, efficacy=-25), 409)
    ok(trial.outcome("ours", key, efficacy=-25, **WHY))
    ok(trial.post(key, "/outcome/retract", participant_id="ours", endpoints=["safety"], **WHY))
    view = ok(trial.get(key, "/participants/ours"))
    assert (view["efficacy"], view["results"]["safety"], "arm" in view) == (-25, "pending", False)
    refused(trial.outcome("theirs", key, efficacy=-20), 404)
    refused(trial.get(key, "/participants/theirs"), 404)
    assert trial.verify().problem is None


def test_dispensing_warns_of_a_reported_death(make_trial):
    treated = Treated(make_trial, adverse_events=EVENTS)
    for name, event in zip(("P1", "P2"), EVENTS, strict=True):
        ok(treated.post("/adverse-events", name, event=event))
    warned = [n for n in treated.first if "death_reported" in codes(ok(treated.dispense(n)))]
    assert warned == ["P1"]


def test_the_end_of_treatment_stops_kits_but_not_results_and_can_be_taken_back(make_trial):
    treated = Treated(make_trial)
    ok(treated.post("/treatment/end", "P1", **WHY))
    assert refused(treated.dispense("P1"), 409)["code"] == "dosing_stopped"
    view = treated.look_up("P1")
    assert (view["dosing"], view["disposition"]) == ("ended", "active")
    ok(treated.trial.outcome("P1", efficacy=-20))
    ok(treated.post("/treatment/end", "P1", ended=False, **WHY))
    ok(treated.dispense("P1"))


def test_a_repeat_for_someone_who_has_left_says_so(make_trial):
    treated = Treated(make_trial)
    ok(treated.dispense("P1"))
    ok(treated.post("/disposition", "P1", disposition="died", **WHY))
    assert "not_active" in codes(ok(treated.dispense("P1")))
