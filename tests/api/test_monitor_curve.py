from tests.support.looks import DOSES
from tests.support.trials import ok, refused


def curve(trial, **query):
    return trial.get("statistician", "/monitor/dose-response", **query)


def test_the_curve_needs_doses(trial):
    refused(curve(trial), 409, "doses")


def test_an_empty_trial_has_a_reason_and_no_curve(make_trial):
    found = ok(curve(make_trial(doses=DOSES, monitoring={"method": "horizon"})))
    assert (found["withheld"], found["curve"]) == ("before_first_look", [])


def test_the_curve_is_in_the_trail_and_can_be_had_again(make_trial):
    trial = make_trial(doses=DOSES, allocation={"floor": 0.25}, monitoring={"method": "horizon"})
    trial.enrol(50)
    first = ok(curve(trial))
    assert first["estimates"] == [mean["estimate"] for mean in trial.monitor()["efficacy"]["means"]]
    ok(trial.decide("close_arm", arm="low dose"))
    trial.enrol(10)
    assert ok(curve(trial, as_of=first["as_of"])) == first
    later = ok(curve(trial, method="guarded"))
    assert "not_concurrent" in [warning["code"] for warning in later["warnings"]]
    assert "dose-response (guarded)" in str(trial.trail(kind="read")[-1])
    assert trial.verify().ok
