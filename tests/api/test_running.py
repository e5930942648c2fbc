import pytest

from tests.support.backends import on_sqlite
from tests.support.trials import PERSON, ok, refused


def test_a_blinded_caller_learns_only_that_enrolment_is_not_open(make_trial):
    replies = set()
    for actions in (["pause"], ["stop"], ["close"], ["low dose", "high dose"], []):
        trial = make_trial(planned_size=9 if actions else 1)
        trial.enrol(1)
        for action in actions:
            ok(trial.decide("close_arm", arm=action) if "dose" in action else trial.decide(action))
        response = trial.randomize("B", role="edc")
        replies.add((response.status_code, response.text))
        assert ok(trial.get("edc", "/trial"))["enrolment_open"] is False
    [(status, text)] = replies
    assert status == 409
    assert "Enrolment is not open." in text


def test_late_results_are_taken_until_the_close(trial):
    trial.enrol(3, results=False)
    for number, action in enumerate(["pause", "stop"], start=1):
        ok(trial.decide(action))
        assert trial.outcome(f"P{number}", efficacy=1).status_code == 201
    refused(trial.decide("resume"), 409, "action")
    ok(trial.decide("close"))
    assert trial.outcome("P1", efficacy=1).status_code == 200
    for response in (
        trial.outcome("P3", efficacy=1),
        trial.outcome("P1", efficacy=2, reason="Late query"),
        trial.post("edc", "/covariates", participant_id="P1", covariates=PERSON, reason="Late"),
        trial.decide("exclude", participant_id="P1"),
        trial.decide("close"),
    ):
        assert refused(response, 409)["code"] == "trial_closed"


@on_sqlite
def test_a_closed_dose_is_compared_with_its_concurrent_controls(make_trial):
    trial = make_trial(allocation={"floor": 0.25})
    trial.enrol(60)
    assert trial.monitor()["stop"]["winner"] == "high dose"
    ok(trial.decide("close_arm", arm="HIGH DOSE"))
    later = trial.enrol(40)
    assert {reply["propensities"]["high dose"] for reply in later} == {0}
    assert {reply["arm"] for reply in later} == {"placebo", "low dose"}
    look = trial.monitor()
    assert [row["n"] for row in look["efficacy"]["contrasts"]] == [100, 60]
    assert (look["stop"]["winner"], look["arms"][2]["open"]) == ("low dose", False)
    assert ok(trial.decide("close_arm", arm="low dose"))["status"] == "stopped"


def test_a_dose_closed_in_the_burn_in_leaves_equal_shares(trial):
    ok(trial.decide("close_arm", arm="low dose"))
    assert list(ok(trial.randomize("A"))["propensities"].values()) == [0.5, 0, 0.5]
    ok(trial.outcome("A", efficacy=1))
    assert trial.monitor()["efficacy"]["contrasts"][0]["n"] == 0


@pytest.mark.parametrize(
    ("body", "status", "field"),
    [
        ({"action": "close_arm", "arm": "placebo"}, 422, "arm"),
        ({"action": "close_arm", "arm": "9 mg"}, 422, "arm"),
        ({"action": "close_arm"}, 422, "arm"),
        ({"action": "close", "arm": "low dose"}, 422, "arm"),
        ({"action": "resume"}, 409, "action"),
        ({"action": "exclude", "participant_id": "nobody"}, 404, "participant_id"),
        ({"action": "pause", "reason": " "}, 422, "reason"),
    ],
)
def test_an_impossible_decision_changes_nothing(trial, body, status, field):
    before = trial.monitor()
    refused(trial.post("statistician", "/decisions", **{"reason": "Why"} | body), status, field)
    assert trial.monitor() == before


def test_a_corrected_covariate_leaves_the_allocation_standing(trial):
    trial.enrol(8)
    first = trial.randomize("A")
    body = {"participant_id": "A", "covariates": {"age": "25", "region": ""}, "reason": "Source"}
    assert [trial.post("edc", "/covariates", **body).status_code for _ in "12"] == [201, 200]
    item = trial.log()[-1]
    assert (item["covariates"], item["covariates_as_randomized"]) == (PERSON | {"age": 25}, PERSON)
    for covariates in (PERSON, PERSON | {"age": 25}):
        assert trial.randomize("A", covariates).content == first.content
    assert trial.verify().ok


def test_the_withdrawn_stay_in_the_analysis_until_excluded(trial):
    trial.enrol(5)
    for name, disposition in (("P1", "withdrawn"), ("P2", "randomized_in_error")):
        ok(
            trial.post(
                "edc", "/disposition", participant_id=name, disposition=disposition, reason="R"
            )
        )
    assert trial.log()[1]["disposition"] == "randomized_in_error"
    analysed = [trial.monitor()["efficacy"]["analysed"]]
    for action in ("exclude", "include"):
        ok(trial.decide(action, participant_id="p2"))
        analysed.append(trial.monitor()["efficacy"]["analysed"])
    assert analysed == [5, 4, 5]


def test_emergency_unblinding_shows_one_arm_and_is_logged(trial):
    [allocation] = trial.enrol(1)
    ok(trial.decide("close"))
    refused(trial.post("investigator", "/unblind", participant_id="P1"), 422, "reason")
    reply = ok(trial.post("investigator", "/unblind", participant_id="P1", reason="Overdose"))
    assert reply.keys() >= {"mode", "participant_id", "sequence", "receipt"}
    assert (reply["arm"], reply["received"], reply["warnings"]) == (allocation["arm"], [], [])
    [event] = trial.trail(kind="unblinding")
    assert (event["reason"], event["actor"]["role"]) == ("Overdose", "investigator")


def test_overdue_results_are_listed_for_a_blinded_data_manager(make_trial):
    trial = make_trial(efficacy={"expected_delay_days": 28})
    trial.enrol(3, results=False)
    ok(trial.outcome("P1", efficacy=1))
    ok(trial.outcome("P2", missing=["efficacy"], reason="Lost"))
    assert ok(trial.get("edc", "/overdue"))["items"] == []
    [item] = ok(trial.get("edc", "/overdue", at="2999-01-01"))["items"]
    assert (item["participant_id"], item["endpoint"], item["site"]) == ("P3", "efficacy", "S0")
