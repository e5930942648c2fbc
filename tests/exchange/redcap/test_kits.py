import pytest

from tests.support.kits import WITH_KITS, deliver, generate
from tests.support.redcap_study import BASELINE, problems, warning_codes
from tests.support.trials import ok


@pytest.fixture
def study(make_study):
    """Oslo is a registered site, with no kits yet."""
    study = make_study(**WITH_KITS)
    study.mapping["write_back"]["kit"] = "rand_kit"
    generate(study.trial, 5)
    ok(study.trial.post("manager", "/sites", site="oslo"))
    return study


def stock(study):
    deliver(study.trial, "oslo", dict.fromkeys(study.trial.design.arms, 2))


def kits(study):
    """Participant 1's kit in REDCap, and in the trial."""
    in_trial = ok(study.trial.get("edc", "/participants/1"))["kit"]
    return study.redcap.value("1", "rand_kit", BASELINE), in_trial


def test_the_kit_is_written_back(study):
    stock(study)
    study.enrol("1")
    written, given = kits(study)
    assert written == given


def test_a_kit_whose_write_back_failed_is_written_later(study):
    stock(study)
    study.redcap.locked.add("1")
    study.enrol("1")
    study.redcap.locked.clear()
    assert study.sync().written_back == 1
    written, given = kits(study)
    assert written == given


def test_another_kit_in_redcap_is_a_problem(study):
    stock(study)
    study.enrol("1")
    study.redcap.save("1", BASELINE, rand_kit="12")
    assert "another kit" in problems(study.sync())["1"]


def test_a_site_out_of_stock_is_asked_once_and_again_at_a_trigger(study):
    study.screen("1")
    bridge = study.bridge()
    assert all("kit" in problems(bridge.sync())["1"] for _ in range(2))
    assert len(study.trial.trail(kind="refused")) == 1
    stock(study)
    assert bridge.sync(["1"]).randomized == 1


def test_a_transfer_settles_a_record_that_moved(study):
    stock(study)
    study.enrol("1")
    study.screen("1", group="lima")
    ok(study.trial.post("manager", "/sites", site="lima"))
    ok(study.trial.post("manager", "/transfer", participant_id="1", site="lima", reason="Moved"))
    assert problems(study.sync()) == {}


def test_a_mapping_that_leaves_the_kit_out_is_a_warning(study):
    del study.mapping["write_back"]["kit"]
    assert warning_codes(study.sync()) == ["not_mapped"]


@pytest.mark.parametrize(
    "decision",
    [
        {"action": "hold_dosing"},
        {"action": "close_arm", "arm": "high dose", "on_treatment": "switch", "to": "low dose"},
    ],
)
def test_a_late_write_back_leaves_out_a_kit_that_may_not_be_handed_over(study, decision):
    stock(study)
    study.redcap.locked.add("1")
    study.enrol("1")
    study.redcap.locked.clear()
    ok(study.trial.decide(**decision))
    assert "left blank" in problems(study.sync())["1"]
    assert (kits(study)[0], study.redcap.value("1", "rand_number", BASELINE)) == ("", "1")


def test_a_late_write_back_leaves_out_the_kit_of_someone_whose_treatment_has_ended(study):
    stock(study)
    study.redcap.locked.add("1")
    study.enrol("1")
    study.redcap.locked.clear()
    ok(study.trial.post("edc", "/treatment/end", participant_id="1", reason="Rash"))
    assert "left blank" in problems(study.sync())["1"]
    assert kits(study)[0] == ""
