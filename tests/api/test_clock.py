"""Expiry is judged by the later of the clock and the log."""

from datetime import datetime

import pytest

from rits.store import event_log
from rits.trial.domain.state import State
from tests.support.kits import deliver, generate, with_kits
from tests.support.trials import ok, refused


@pytest.fixture
def set_year(monkeypatch):
    def set_to(year):
        class Clock(datetime):
            @classmethod
            def now(cls, zone):
                return datetime(year, 6, 1, tzinfo=zone)

        monkeypatch.setattr(event_log, "datetime", Clock)

    return set_to


@pytest.fixture
def trial(make_trial, set_year):
    """P1 is enrolled in 2040. Then the log reaches 2041, when the kits have expired, and the clock
    is set back.
    """
    set_year(2040)
    trial = with_kits(make_trial, each=0, sites=["S1"], depot=1)
    generate(trial, 5, expires="2040-12-31")
    deliver(trial, "S1", dict.fromkeys(trial.design.arms, 3))
    trial.enrol(1)
    trial.expiring = trial.new_key("edc", expires_at="2040-12-31T00:00:00.000000Z").key
    set_year(2041)
    trial.monitor()
    set_year(2040)
    return trial


def test_setting_the_clock_back_revives_no_kit_and_no_key(trial, caplog):
    assert refused(trial.randomize("P2", site="S1"), 409)["code"] == "out_of_stock"
    refused(trial.post("edc", "/dispense", participant_id="P1", visit="2"), 409)
    [site] = ok(trial.get("supply", "/stock"))["sites"]
    assert {arm["usable"] for arm in site["arms"]} == {0}
    refused(trial.outcome("P1", trial.expiring, efficacy=1, reason="Why"), 401)
    assert [each.code for each in trial.verify().warnings] == ["clock_went_back"]
    assert "reaches 2041-06-01" in caplog.text


@pytest.mark.parametrize("path", ["/trial", "/participants"])
def test_it_revives_no_key_for_a_read_that_takes_no_lock(trial, caplog, path):
    refused(trial.get(trial.expiring, path), 401)
    assert "reaches 2041-06-01" in caplog.text


def test_the_operator_can_say_that_it_was_the_later_time_that_was_wrong(trial, run_command):
    why = ("--reason", "The host booted in 2041")
    assert run_command(trial.database, "db", "confirm-clock", "--trial", trial.id, *why).status == 0
    ok(trial.get(trial.expiring, "/trial"))
    ok(trial.randomize("P2", site="S1"))
    assert trial.verify().problem is None


def test_a_log_in_which_an_earlier_version_went_by_its_clock_verifies(
    trial, monkeypatch, run_command
):
    with monkeypatch.context() as patch:
        patch.setattr(State, "no_earlier_than_log", lambda _, at: at)
        ok(trial.randomize("P2", site="S1"))
    # This gives its row the latest time, as the migration does.
    run_command(trial.database, "db", "rebuild", "--trial", trial.id)
    assert trial.verify().problem is None
