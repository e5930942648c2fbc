"""Should this trial go on? The flags, in a sentence."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from rits.design import ENDPOINTS
from rits.schemas.looks import Interval, Look, Measure, MeasureLook

_LONGEST_LIST, _LONGEST_CONTROL = 60, 20  # characters
_STATUS = {
    "paused": "Enrolment is paused.",
    "full": "Enrolment has reached the planned size.",
    "stopped": "Enrolment has been stopped.",
    "closed": "The trial is closed.",
}


class Verdict(NamedTuple):
    tone: Literal["waiting", "go", "stop", "harm"]
    sentence: str
    details: list[str]


def verdict(look: Look) -> Verdict:
    stop, control = look.stop, look.arms[0].arm
    control = control if len(control) <= _LONGEST_CONTROL else "the control"
    running = look.status in (None, "enrolling", "paused")
    margin = " ".join(filter(None, (f"{look.efficacy.margin:g}", look.efficacy.unit)))
    than = f"better than {control}"
    than += f" by more than the margin ({margin})" if look.efficacy.margin else ""

    findings = []
    if stop.harm:
        lead = "Consider closing a dose for harm" if running else "Harm"
        findings.append(f"{lead}: {_are(stop.harm)} less safe than {control}, beyond the margin.")
    if stop.efficacy:
        lead = "Consider stopping for efficacy" if running else "Efficacy"
        proven = flagged(look, "efficacy")
        findings.append(f"{lead}: {_are(proven)} {than}.")
        if stop.winner and proven != [stop.winner]:
            findings.append(f"The best estimate is for {stop.winner}.")
    if stop.futility:
        lead = "Consider stopping for futility" if running else "Futility"
        findings.append(f"{lead}: no open dose is {than}.")

    notes = [*_unassessed(look), *([_STATUS[look.status]] if look.status in _STATUS else [])]
    if findings:
        return Verdict("harm" if stop.harm else "stop", findings[0], findings[1:] + notes)
    if (needed := look.first_look - look.efficacy.analysed) > 0:
        progress = f"{look.efficacy.analysed} of {look.first_look} are in."
        to_come = sum(arm.pending for arm in look.arms)
        to_come += (look.planned_size - look.enrolled) * running
        if look.status == "closed" or to_come < needed:
            sentence = "No verdict: the trial cannot reach the efficacy results of its first look."
        else:
            results = "result" if needed == 1 else "results"
            sentence = f"Too early to tell: the first look needs {needed} more efficacy {results}."
        return Verdict("waiting", sentence, [progress, *notes])
    if not any(arm.open for arm in look.arms[1:]):
        return Verdict("stop", "Every dose has been closed.", notes)
    if unassessed(look, "efficacy") or unassessed(look, "safety"):
        return Verdict("waiting", "No flag is raised, but not every dose can be assessed.", notes)
    sentence = "Continue: no stopping flag is raised." if running else "No flag is raised."
    return Verdict("go", sentence, notes)


def unassessed(look: Look, name: Measure) -> list[str]:
    """The open doses that have no interval, so could raise no flag."""
    if (measure := look.measures().get(name)) is None:
        return []
    doses = zip(measure.contrasts, look.arms[1:], strict=True)
    return [each.arm for each, arm in doses if arm.open and each.withheld]


def _unassessed(look: Look) -> Iterator[str]:
    if look.efficacy.analysed >= look.first_look:
        for name in ENDPOINTS:
            if doses := unassessed(look, name):
                yield f"{_are(doses)} without an interval for {name}."


def flagged(look: Look, name: Measure) -> list[str]:
    """The open doses that raise this endpoint's flag."""
    if name == "safety":
        return look.stop.harm
    measure, doses = look.efficacy, zip(look.efficacy.contrasts, look.arms[1:], strict=True)
    return [each.arm for each, arm in doses if arm.open and _clears(measure, each)]


def _clears(measure: MeasureLook, interval: Interval) -> bool:
    if interval.lower is None or interval.upper is None:
        return False
    least_benefit = interval.lower if measure.better == "higher" else -interval.upper
    return least_benefit > (measure.margin or 0)


def _are(arms: list[str]) -> str:
    """Long lists are counted; the forest plot marks them."""
    if len(arms) <= 1:
        return f"{arms[0] if arms else 'a dose'} is"
    names = f"{', '.join(arms[:-1])} and {arms[-1]}"
    return f"{names if len(names) <= _LONGEST_LIST else f'{len(arms)} doses'} are"
