"""Notices of low stock, coming expiry and new flags, which are worked out in the background."""

from datetime import UTC, datetime, timedelta

import pytest

from rits.store.tables import live_trials
from rits.trial.notices.table import FLAGGED
from rits.trial.persistence.restores import make_live
from rits.trial.watch import matters, rounds
from tests.support.kits import deliver, generate, with_kits
from tests.support.trials import ok

SUPPLY, TO_READ = {"supply"}, {FLAGGED.subject: {"statistician"}}


def test_low_stock_is_told_once_and_again_after_a_shipment_is_used_up(new_trial, staff):
    supply = {"kits": True, "resupply": {"below": 2, "up_to": 3}}
    trial = with_kits(new_trial, each=2, depot=3, supply=supply)
    people, low = staff(trial, ["supply", "manager"]), {"Stock is low at site S1": SUPPLY}

    def dispense(*visits):
        for visit in visits:
            ok(trial.post("irt", "/dispense", participant_id="A", visit=visit))
        return people.told(watch=True)

    assert people.told(watch=True) == {}
    ok(trial.randomize("A", site="S1"))
    assert people.told(watch=True) == low
    assert dispense("week 1") == {}
    deliver(trial, "S1")
    assert people.told(watch=True) == {}
    assert dispense("week 2", "week 3") == low | {"Stock is low at the depot": SUPPLY}


def test_supply_is_told_where_a_participant_is_to_move_but_not_who(new_trial, staff):
    trial = with_kits(new_trial, each=6)
    ok(trial.randomize("A-7", site="S1"))
    people = staff(trial, ["supply", "manager"])
    ok(trial.post("manager", "/transfer/plan", participant_id="A-7", site="S2", reason="Moving"))
    [(who, [message])] = people.mail(watch=True).items()
    assert (who, "A-7" in message.get_content()) == ("supply", False)
    assert message["Subject"].endswith("A participant is to move to site S2")


def test_coming_expiry_is_told_once_when_only_time_has_passed(new_trial, staff, monkeypatch):
    trial = with_kits(new_trial, depot=0)
    expires = datetime.now(UTC).date() + timedelta(days=200)
    generate(trial, 1, expires=str(expires))
    people = staff(trial)

    def told_when_left(days):
        for module in (rounds, matters):
            monkeypatch.setattr(module, "now", lambda: f"{expires - timedelta(days)}T12:00:00Z")
        return people.told(watch=True)

    assert told_when_left(150) == {}
    assert told_when_left(45) == {f"Kits expire on {expires}": SUPPLY}
    assert told_when_left(44) == {}


@pytest.fixture
def trial(new_trial):
    trial = new_trial(allocation={"method": "equal"}, adverse_events=["rash", "jaundice"])
    replies = trial.enrol(30, results=False)
    trial.on_high_dose = [r["participant_id"] for r in replies if r["arm"] == "high dose"]
    return trial


def report(trial, event, people=slice(7)):
    for name in trial.on_high_dose[people]:
        ok(trial.post("edc", "/adverse-events", participant_id=name, event=event))


def test_each_new_signal_is_told_once_and_leaves_no_mark_in_the_trail(trial, staff):
    people = staff(trial)
    assert people.told(watch=True) == {}
    report(trial, "rash")
    assert people.told() == {}  # no call works out a look
    head = trial.verify().events
    assert people.told(watch=True) == TO_READ
    assert trial.verify().events == head
    report(trial, "rash", slice(7, 8))
    assert people.told(watch=True) == {}
    report(trial, "jaundice")
    assert people.told(watch=True) == TO_READ


def test_a_flag_of_efficacy_is_told(new_trial, staff):
    trial = new_trial(allocation={"floor": 0.25}, monitoring={"method": "horizon"})
    trial.enrol(45, safety=0)
    stop = trial.monitor()["stop"]
    assert (stop["efficacy"], stop["harm"], stop["signal"]) == (True, [], [])
    assert staff(trial).told(watch=True) == TO_READ


def test_a_round_that_dies_before_its_commit_loses_nothing(trial, staff, monkeypatch):
    people = staff(trial)
    report(trial, "rash")
    with monkeypatch.context() as patch:
        patch.setattr(rounds.notices, "post", lambda *_: 1 / 0)
        assert people.told(watch=True) == {}
    assert people.told(watch=True) == TO_READ


def test_a_restored_copy_tells_nothing_until_it_is_confirmed(trial, staff):
    people = staff(trial, ["statistician"])
    report(trial, "rash")
    with trial.database.write() as connection:
        connection.execute(live_trials.delete().filter_by(trial_id=trial.id))
    assert people.told(watch=True) == {}
    with trial.database.write() as connection:
        make_live(connection, trial.id)
    assert people.told(watch=True) == TO_READ


def test_a_site_is_served_while_the_watch_works_out_a_look(trial, staff, monkeypatch):
    people, look, served = staff(trial), matters.latest_look, []

    def slowly(history):
        if history.trial == trial.id:
            served.append(trial.randomize("During").status_code)
        return look(history)

    monkeypatch.setattr(matters, "latest_look", slowly)
    people.told(watch=True)
    assert served == [201]


def test_two_workers_that_find_one_signal_tell_it_once(trial, staff, monkeypatch):
    people = staff(trial)
    report(trial, "rash")

    def overtaken(database, which):
        if which == trial.id:
            monkeypatch.undo()
            rounds.go_round(database)
        return matters.raised_flags(database, which)

    monkeypatch.setattr(rounds, "WATCHES", [rounds.WATCHES[0]._replace(find=overtaken)])
    assert people.told(watch=True) == TO_READ
