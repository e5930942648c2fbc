"""How far the trial has come, and what cannot yet be assessed."""

from collections.abc import Iterator

from rits.design import ENDPOINTS
from rits.schemas.looks import Interval, Look, Measure
from rits.trial.monitoring.headline import words

_STATUS = {
    "paused": "Enrolment is paused.",
    "full": "Enrolment has reached the planned size.",
    "stopped": "Enrolment has been stopped.",
    "closed": "The trial is closed.",
}
_WHY_NO_TEST = {
    "too_few_results": "there are too few final results",
    "no_variation": "the final results do not vary",
}


def running(look: Look) -> bool:
    """A table has no status, so it is taken to be running until it reaches the planned size."""
    if look.status is None:
        return look.enrolled < look.planned_size
    return look.status in ("enrolling", "paused")


def to_come(look: Look) -> int:
    """How many more efficacy results there can be."""
    pending = sum(arm.pending for arm in look.arms)
    return pending + (look.planned_size - look.enrolled) * running(look)


def open_doses(look: Look, name: Measure) -> list[Interval]:
    """Their contrasts with the control."""
    if (measure := look.measures().get(name)) is None:
        return []
    doses = zip(measure.contrasts, look.arms[1:], strict=True)
    return [each for each, arm in doses if arm.open and not arm.comparator]


def unassessed(look: Look, name: Measure) -> list[str]:
    """The open doses that have no interval, so could raise no flag."""
    return [each.arm for each in open_doses(look, name) if each.withheld]


def before_first_look(look: Look) -> bool:
    waiting = all(each.withheld == "before_first_look" for each in look.efficacy.contrasts)
    return waiting and look.efficacy.analysed < look.first_look


def wait(look: Look) -> str:
    needed = look.first_look - look.efficacy.analysed
    if look.status != "closed" and to_come(look) >= needed:
        results = "result" if needed == 1 else "results"
        kind = "final efficacy" if look.efficacy.by_visit else "efficacy"
        return f"Too early to tell: the first look needs {needed} more {kind} {results}."
    if look.traits.bounded:
        return "No verdict yet: the first look is out of reach. A closed trial is always analysed."
    return "No verdict: the trial cannot reach the efficacy results of its first look."


def gaps(look: Look) -> Iterator[str]:
    if before_first_look(look):
        return
    trend, shapes = look.efficacy.trend, look.efficacy.shapes
    if look.primary == "trend" and trend and trend.withheld:
        yield "The trend is without an interval."
    if look.primary == "shapes" and shapes and shapes.withheld in _WHY_NO_TEST:
        yield f"There is no test of a dose response: {_WHY_NO_TEST[shapes.withheld]}."
    if look.primary == "shapes" and shapes and not shapes.withheld and shapes.chance is None:
        yield "The test of a dose response leaves out a dose that has too few final results."
    for name in ENDPOINTS:
        if doses := unassessed(look, name):
            yield f"{words.are(doses)} without an interval for {name}."


def circumstances(look: Look) -> Iterator[str]:
    if running(look) and (waiting := [arm.arm for arm in look.arms if arm.unopened]):
        yield f"{words.are(waiting)} yet to be opened."
    if look.status in _STATUS:
        yield _STATUS[look.status]
    if not (running(look) or look.final) and (count := look.in_follow_up):
        who = "participant is" if count == 1 else "participants are"
        yield f"This is an interim look: {count} {who} still in follow-up."
