"""Forged events about treatment, in a sound chain. `verify` must name each one's fault."""

import pytest

from tests.support.every_event import kit
from tests.support.forgery import GONE, OPERATOR, amended, at, before, in_edition_2


def extra_kit():
    return at("dispensed", unscheduled=True)


def correction():
    return at("dispensing_correction")


def switch():
    return at("decision", on_treatment="switch")


def deciding(action, **terms):
    return lambda log: log.decide(action, **terms)


def ending(log):
    return log.then("edc", "end_of_treatment", "Why", participant_id="Q6", ended=True)


def corrected(log, whom, visit, real, previous=None):
    arms = {each["kit"]: each["arm"] for each in at("kits_loaded").data["kits"]}
    data = {"participant_id": whom, "visit": visit, "kit": real, "arm": arms[real]}
    data |= {"previous": previous, "previous_arm": arms.get(previous)}
    return log.then("edc", "dispensing_correction", "Why", **data)


def first_kit(whom):
    return at("randomized", participant_id=whom).data["kit"]


def with_a_replaced_kit_gone():
    """P1's kit for week 4 was replaced, and then turned out to be the one that P2 had."""
    taken = at("dispensed").data["kit"]
    replaced = at("dispensed", replaces=taken)
    return corrected(replaced, "P2", "randomization", taken, first_kit("P2"))


def with_the_clock_set_back(log):
    """The event before the last is dated after every kit's expiry."""
    late = "3000-01-01T00:00:00.000000Z"
    return before(log, lambda log: log.then(OPERATOR, "read", what="kits").edit("at", late))


def with_one_placebo_kit():
    """When P9 is given it, two others on placebo will need a kit before a shipment can come."""
    log = in_edition_2().until("randomized", participant_id="P9")
    given = {body["data"].get("kit") for body in log.bodies}
    kits = log.until("kits_loaded").data["kits"]
    rest = [each["kit"] for each in kits if each["arm"] == "placebo" and each["kit"] not in given]
    return before(log, lambda log: log.then("supply", "kits_marked", "Why", mark="lost", kits=rest))


def discontinued():
    return at("decision", on_treatment="discontinue")


def enrolling_in_edition_2():
    return in_edition_2("separate").until("randomized")


SPARE = kit("top dose", 1)

FORGERIES = {
    "a kit under a hold": (lambda: before(extra_kit(), deciding("hold_dosing")), "on hold"),
    "a kit after discontinuing": (
        lambda: before(extra_kit(), deciding("stop", on_treatment="discontinue")),
        "discontinued",
    ),
    "a kit after the end of treatment": (lambda: before(extra_kit(), ending), "has ended"),
    "a draw under a hold": (lambda: before(at("randomized"), deciding("hold_dosing")), "on hold"),
    "an unscheduled kit with no reason": (lambda: extra_kit().edit("reason", None), "unscheduled"),
    "a kit off the schedule with no reason": (
        lambda: in_edition_2().until("dispensed", visit="holiday").edit("reason", None),
        "not one at which a kit is given",
    ),
    "an expired kit, by a clock set back": (
        lambda: with_the_clock_set_back(in_edition_2().until("dispensed")),
        "short of usable kits",
    ),
    "a draw of a kit that a visit needs": (with_one_placebo_kit, "short of usable kits"),
    "discontinuing twice": (lambda: discontinued().again(), "already discontinued"),
    "discontinuing the control alone": (
        lambda: at("randomized").decide("close_arm", arm="placebo", on_treatment="discontinue"),
        "the control cannot be closed",
    ),
    "a switch at a stop": (
        lambda: discontinued().change(on_treatment="switch"),
        "expected continue or discontinue",
    ),
    "a stop that is silent on treatment": (
        lambda: enrolling_in_edition_2().decide("stop"),
        "say what happens",
    ),
    "a switch to nothing": (lambda: switch().edit("data.to", GONE), "required by `on_treatment"),
    "a second hold": (lambda: at("decision", action="hold_dosing").again(), "already on hold"),
    "a second switch": (lambda: switch().again(), "nobody is given it"),
    "a switch to itself": (lambda: switch().change(to="high dose"), "another open arm"),
    "a switch from a dose that never opened": (
        lambda: at("randomized").decide(
            "close_arm", arm="top dose", on_treatment="switch", to="placebo"
        ),
        "never opened",
    ),
    "a correction of no kit, where there was one": (
        lambda: correction().change(previous=None, previous_arm=None),
        "that visit's",
    ),
    "a correction of another arm": (lambda: correction().change(previous_arm="x"), "that visit's"),
    "a correction after the close": (lambda: before(correction(), deciding("close")), "is closed"),
    "a correction to their kit of another visit": (
        lambda: corrected(at("randomized"), "P1", "week 4", first_kit("P1")),
        "correct that one first",
    ),
    "a correction to a kit of the site that they left": (
        lambda: corrected(at("transfer"), "P4", "week 4", SPARE),
        "never at their site",
    ),
    "a correction that hides the arm": (lambda: correction().change(arm="x"), "not its kit's"),
    "a correction to a kit at the depot": (
        lambda: correction().change(kit=kit("placebo", 9), arm="placebo"),
        "never at their site",
    ),
    "a correction that changes nothing": (
        lambda: correction().change(
            kit=correction().data["previous"], arm=correction().data["previous_arm"]
        ),
        "changes nothing",
    ),
    "a correction by a manager": (lambda: correction().by("manager"), "may write"),
    "a participant's kit unblinded as nobody's": (
        lambda: at("kit_unblinding").change(kit=at("randomized").data["kit"]),
        "a participant's",
    ),
    "a kit unblinded in a trial with none": (
        lambda: (
            amended(at("received"), "supply", "kits", to=False)
            .append(at("kit_unblinding").last)
            .change(kit=SPARE)
        ),
        "does not use kits",
    ),
    "a kit unblinded by a coordinator": (
        lambda: at("kit_unblinding").by("coordinator"),
        "may write",
    ),
    "a second end of treatment": (lambda: at("end_of_treatment").again(), "changes nothing"),
    "an end by an investigator with no site": (
        lambda: at("end_of_treatment").by("investigator"),
        "limited to a site",
    ),
    "a result by a site with no site_entry": (lambda: at("result").by("coordinator"), "site_entry"),
    "a rename to an id in use": (lambda: at("rename").change(new_id="p1"), "another participant"),
    "a rename against the pattern": (lambda: at("rename").change(new_id="66"), "the form"),
    "a rename to the same id": (lambda: at("rename").change(new_id="P6"), "changes nothing"),
    "an event under the old id": (lambda: at("rename").again(), "never randomized"),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forged_event_fails_there_naming_the_cause(name):
    forge, cause = FORGERIES[name]
    assert cause in (forge().problem() or "")


ALLOWED = {
    "a pause that is silent on treatment": lambda: enrolling_in_edition_2().decide("pause"),
    "a stop that says what becomes of treatment": lambda: enrolling_in_edition_2().decide(
        "stop", on_treatment="continue"
    ),
    "a dose closed once nobody is treated": lambda: discontinued().decide(
        "close_arm", arm="low dose"
    ),
    "a kit by a clock set back, as version 0.2 gave it": lambda: with_the_clock_set_back(
        at("dispensed")
    ),
    "a correction of a visit with no kit": lambda: corrected(at("randomized"), "P1", "x", SPARE),
    "a correction of a visit that lacks its replaced kit": lambda: corrected(
        with_a_replaced_kit_gone(), "P1", "week 4", SPARE
    ),
    "a correction of a visit before a transfer": lambda: corrected(
        at("transfer"), "P4", "randomization", SPARE, first_kit("P4")
    ),
    "a result by a site with site_entry": lambda: before(
        at("result").by("coordinator"), lambda log: amended(log, "site_entry", to=True)
    ),
}


@pytest.mark.parametrize("name", ALLOWED)
def test_a_rare_event_about_treatment_that_the_rules_allow_verifies(name):
    assert ALLOWED[name]().problem() is None


def test_the_kit_that_was_next_before_a_switch_is_a_forgery_after_it():
    log = at("randomized", arm="high dose")
    data = {"participant_id": log.data["participant_id"], "visit": "later", "replaces": None}
    tried = [log.then("edc", "dispensed", **data, kit=kit("high dose", n)) for n in range(1, 9)]
    [sound] = [each for each in tried if each.problem() is None]
    switched = before(sound, deciding(**switch().data))
    assert "not the one that was next" in switched.problem()
