"""Forged events about a restore, in a sound chain."""

import pytest

from tests.support.every_event import kit
from tests.support.forgery import at, before


def confirmed():
    return at("restore_confirmed")


def allocation():
    return at("allocation_recovered")


def dispensing():
    return at("dispensing_recovered")


FORGERIES = {
    "expected at least": lambda: confirmed().change(last_sequence=1),
    "the planned size is": lambda: confirmed().change(last_sequence=99),
    "another allocation for them": lambda: allocation().change(participant_id="P1"),
    "not one that a restore lost": lambda: allocation().change(sequence=10),
    "gave it to P1": lambda: allocation().change(sequence=1),
    "are not the design's": lambda: allocation().change(covariates={}),
    "not one of the design's": lambda: allocation().change(arm="other"),
    "not in the trial's register": lambda: allocation().change(site="S9"),
    "not spelt as in the register": lambda: allocation().change(site="s1"),
    "gives a kit at randomization": lambda: allocation().change(kit=None),
    "never loaded": lambda: allocation().change(kit="other"),
    "not of this participant's arm": lambda: allocation().change(kit=kit("placebo", 9)),
    "is not the participant's": lambda: dispensing().change(site="S2"),
    "another kit than that visit's": lambda: dispensing().change(visit="randomization"),
    "gave it to R9": lambda: dispensing().change(kit=allocation().data["kit"]),
}


@pytest.mark.parametrize("cause", FORGERIES)
def test_a_forged_recovery_fails_there_naming_the_cause(cause):
    assert cause in (FORGERIES[cause]().problem() or "")


@pytest.mark.parametrize("recovered", [allocation, dispensing])
@pytest.mark.parametrize(
    ("action", "cause"), [("close", "trial is closed"), ("continue", "not entered with a restore")]
)
def test_nothing_is_recovered_after_a_later_decision(recovered, action, cause):
    assert cause in (before(recovered(), lambda log: log.decide(action)).problem() or "")


def test_a_recovered_kit_may_replace_the_one_of_its_visit():
    first = dispensing().data["kit"]
    assert dispensing().again().change(kit=kit("top dose", 9), replaces=first).problem() is None
