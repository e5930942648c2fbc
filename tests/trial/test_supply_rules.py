"""Forged events about what became of kits, in a sound chain."""

import pytest

from tests.support.every_event import ARMS, kit
from tests.support.forgery import at, in_edition_2, redesigned

SPARE, AT_DEPOT = kit("top dose", 1), kit("top dose", 9)


def marked(mark):
    return at("kits_marked", mark=mark)


def extended():
    return at("expiry_extended")


def planned():
    return at("transfer_planned")


def returned_at_s2(whom):
    """Their first kit, which S1 gave them. P4 has since moved to S2."""
    first = at("randomized", participant_id=whom).data["kit"]
    return at("transfer").then("pharmacist at S2", "kits_marked", mark="returned", kits=[first])


def depot(edition=1, lot=None):
    """Every kit is there. Unless a lot is named, each arm has one of its own."""
    log = redesigned(at("kits_loaded"), edition=edition)
    kits = [each | {"site": None, "lot": lot or each["arm"]} for each in log.data["kits"]]
    return log.change(kits=kits)


def shipping(log, *counts):
    """So many kits of each arm."""
    kits = [kit(ARMS[arm], n + 1) for arm, count in enumerate(counts) for n in range(count)]
    return log.then("supply", "shipped", site="S1", kits=kits)


def with_only_placebo(log):
    for arm in ARMS[1:]:
        log = log.decide("close_arm", arm=arm, on_treatment="discontinue")
    return log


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
    "recalled from the shelf": (lambda: marked("recalled").change(kits=[SPARE]),
                                "at_site; only a kit that is dispensed or lost"),
    "cleared on the shelf": (lambda: marked("cleared").change(kits=[SPARE]), "that was recalled"),
    "returned to a site that is not theirs": (lambda: returned_at_s2("P1"), "another site"),
    "recalled by a site": (lambda: marked("recalled").by("coordinator"), "not one that the role"),
    "cleared, but not recalled": (lambda: marked("cleared").again(), "changes nothing"),
    "pulled at the depot": (lambda: marked("recalled").change(mark="pulled", kits=[AT_DEPOT]),
                            "at_depot; only a kit that a site or a participant has"),
    "a shipment mostly of one arm": (lambda: shipping(depot(), 5, 1, 1), "two thirds"),
    "a shipment with a lot for each arm": (lambda: shipping(depot(2), 1, 1, 1), "single out"),
    "an earlier expiry": (lambda: extended().change(expires="2098-01-01"), "a date after"),
    "a site's extension": (lambda: extended().by("coordinator"), "not one that the role"),
    "a move to nowhere": (lambda: planned().change(site="S9"), "not in the register"),
    "a move to where they are": (lambda: planned().change(site="S1"), "at this site already"),
    "a move planned twice": (lambda: planned().again(), "changes nothing"),
    "a move planned by a site": (lambda: planned().by("irt at S2"), "cannot transfer"),
    "a move planned with no kits": (
        lambda: in_edition_2("separate").until("randomized").then(
            "edc", "transfer_planned", "Why", participant_id="P1", site="S2"
        ),
        "does not use kits",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forged_event_about_kits_fails_there_naming_the_cause(name):
    forge, cause = FORGERIES[name]
    assert cause in (forge().problem() or "")


ALLOWED = {
    "a kit returned to the site that they moved to": lambda: returned_at_s2("P4"),
    "a move called off": lambda: planned().again().change(site=None),
    "a lot for each arm in edition 1": lambda: shipping(depot(), 1, 1, 1),
    "one lot for all arms in edition 2": lambda: shipping(depot(2, "L1"), 1, 1, 1),
    "one kit, once only one arm is given": lambda: shipping(with_only_placebo(depot(2)), 1),
}


@pytest.mark.parametrize("name", ALLOWED)
def test_a_rare_event_about_kits_that_the_rules_allow_verifies(name):
    assert ALLOWED[name]().problem() is None
