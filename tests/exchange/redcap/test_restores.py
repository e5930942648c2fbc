"""The trial is restored from a backup, and REDCap still holds what it was given since."""

import pytest

from rits.store.backup import back_up
from rits.trial.commands.restore import LostAllocation, confirm_restore
from tests.support.redcap_study import BASELINE, problems
from tests.support.trials import served_here


@pytest.fixture
def lost(study, tmp_path):
    """Record 2's allocation, which the study's trial has now lost. Record 0 is ready."""
    study.enrol("1")
    back_up(study.trial.database, file := tmp_path / "backup")
    study.enrol("2")
    item = study.trial.log()[-1]
    study.screen("0")
    study.visit("1")
    with served_here(f"sqlite:///{file}") as (study.trial.database, study.trial.http):
        study.mapping["rits"]["url"] = study.trial.url
        yield LostAllocation(2, "2", 2, item["site"], item["covariates"], item["arm"], None, None)


def confirm(study, *lost):
    confirm_restore(study.trial.database, study.trial.operator, "Restored", lost)


def why_it_stops(study):
    outcome = study.sync()
    assert (outcome.changes, study.number("0"), len(study.trial.log())) == ([], "", 1)
    return outcome.stopped


def test_the_bridge_waits_for_a_backup_to_be_confirmed(study, lost):
    assert "confirm-restore" in why_it_stops(study)


def test_a_receipt_in_redcap_stops_it_before_it_writes_anything(study, lost):
    confirm(study)
    study.limit_key_to(lost.site)
    assert "lacks the receipt of record 2" in why_it_stops(study)


def test_with_no_receipt_the_next_number_stops_it(study, lost):
    confirm(study)
    del study.mapping["write_back"]["receipt"]
    assert "Record 2 has the number" in why_it_stops(study)


def test_it_carries_on_once_the_lost_are_entered_and_their_receipts_cleared(study, lost):
    confirm(study, lost)
    assert (bridge := study.bridge()).sync().stopped
    study.redcap.save("2", BASELINE, 1, rand_receipt="")
    assert problems(bridge.sync()) == {}
    assert [study.number(name) for name in "120"] == ["1", "2", "3"]
    assert study.redcap.value("2", "rand_receipt", BASELINE)
