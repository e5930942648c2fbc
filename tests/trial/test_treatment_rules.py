"""Forged events about treatment, in a sound chain. `verify` must name each one's fault."""

import pytest

from tests.support.every_event import kit
from tests.support.forgery import honest


def at(kind, **data):
    return honest().until(kind, **data)


def extra_kit():
    return at("dispensed", unscheduled=True)


def correction():
    return at("dispensing_correction")


def switch():
    return at("decision", on_treatment="switch")


def before(log, step):
    return step(log.first(-1)).append(log.last)


def deciding(action, **terms):
    return lambda log: log.decide(action, **terms)


def ending(log):
    return log.then("edc", "end_of_treatment", "Why", participant_id="Q6", ended=True)


FORGERIES = {
    "a kit under a hold": (lambda: before(extra_kit(), deciding("hold_dosing")), "on hold"),
    "a kit after discontinuing": (
        lambda: before(extra_kit(), deciding("stop", on_treatment="discontinue")),
        "discontinued",
    ),
    "a kit after the end of treatment": (lambda: before(extra_kit(), ending), "has ended"),
    "a draw under a hold": (lambda: before(at("randomized"), deciding("hold_dosing")), "on hold"),
    "an unscheduled kit with no reason": (lambda: extra_kit().edit("reason", None), "unscheduled"),
    "a second hold": (lambda: at("decision", action="hold_dosing").again(), "already on hold"),
    "a second switch": (lambda: switch().again(), "nobody is given it"),
    "a switch to itself": (lambda: switch().change(to="high dose"), "another open arm"),
    "a switch from a dose that never opened": (
        lambda: at("randomized").decide(
            "close_arm", arm="top dose", on_treatment="switch", to="placebo"
        ),
        "never opened",
    ),
    "a correction of another kit": (lambda: correction().change(previous=None), "that visit's"),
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


def test_the_kit_that_was_next_before_a_switch_is_a_forgery_after_it():
    log = at("randomized", arm="high dose")
    data = {"participant_id": log.data["participant_id"], "visit": "later", "replaces": None}
    tried = [log.then("edc", "dispensed", **data, kit=kit("high dose", n)) for n in range(1, 9)]
    [sound] = [each for each in tried if each.problem() is None]
    switched = before(sound, deciding(**switch().data))
    assert "not the one that was next" in switched.problem()
