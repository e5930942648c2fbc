"""Forged events about what became of kits, in a sound chain."""

import pytest

from tests.support.every_event import kit
from tests.support.forgery import honest

SPARE, AT_DEPOT = kit("top dose", 1), kit("top dose", 9)


def marked(mark):
    return honest().until("kits_marked", mark=mark)


def extended():
    return honest().until("expiry_extended")


def planned():
    return honest().until("transfer_planned")


FORGERIES = {
    "found, but never lost": (lambda: marked("found").change(kits=[SPARE]), "only a lost kit"),
    "found for no reason": (lambda: marked("found").edit("reason", None), "reason: required"),
    "found at another site": (lambda: marked("found").by("pharmacist at S2"), "another site"),
    "found in format 2": (lambda: marked("found").edit("format", 2), "written in format 3"),
    "returned unused": (lambda: marked("returned").change(kits=[SPARE]), "a participant has"),
    "returned twice": (lambda: marked("returned").again(), "this kit is returned"),
    "destroyed twice": (lambda: marked("destroyed").again(), "this kit is destroyed"),
    "destroyed while out": (lambda: marked("returned").change(mark="destroyed").edit("reason", "W"),
                            "on a shelf, damaged or returned"),
    "destroyed at the depot by a site": (lambda: marked("destroyed").change(kits=[AT_DEPOT]),
                                         "not one that the role"),
    "sent back from the depot": (lambda: marked("sent_back").again().by("supply"), "at a site"),
    "recalled from the shelf": (lambda: marked("recalled").change(kits=[SPARE]), "is at_site"),
    "recalled by a site": (lambda: marked("recalled").by("coordinator"), "not one that the role"),
    "cleared, but not recalled": (lambda: marked("cleared").again(), "changes nothing"),
    "pulled at the depot": (lambda: marked("recalled").change(mark="pulled", kits=[AT_DEPOT]),
                            "is at_depot"),
    "an earlier expiry": (lambda: extended().change(expires="2098-01-01"), "a date after"),
    "a site's extension": (lambda: extended().by("coordinator"), "not one that the role"),
    "a move to nowhere": (lambda: planned().change(site="S9"), "not in the register"),
    "a move to where they are": (lambda: planned().change(site="S1"), "at this site already"),
    "a move planned twice": (lambda: planned().again(), "changes nothing"),
    "a move planned by a site": (lambda: planned().by("irt at S2"), "cannot transfer"),
}  # fmt: skip


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forged_event_about_kits_fails_there_naming_the_cause(name):
    forge, cause = FORGERIES[name]
    assert cause in (forge().problem() or "")
