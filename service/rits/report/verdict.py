"""Should this trial go on? The flags, in a sentence."""

from typing import Literal, NamedTuple

from rits.trial.looks import Interval, Look, Measure, MeasureLook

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
    open_doses = [
        c for c, arm in zip(look.efficacy.contrasts, look.arms[1:], strict=True) if arm.open
    ]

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

    status = [_STATUS[look.status]] if look.status in _STATUS else []
    if findings:
        return Verdict("harm" if stop.harm else "stop", findings[0], findings[1:] + status)
    if (needed := look.first_look - look.efficacy.analysed) > 0:
        results = "result" if needed == 1 else "results"
        sentence = f"Too early to tell: the first look needs {needed} more efficacy {results}."
        progress = f"{look.efficacy.analysed} of {look.first_look} are in."
        return Verdict("waiting", sentence, [progress, *status])
    if not open_doses:
        return Verdict("stop", "Every dose has been closed.", status)
    sentence = "Continue: no stopping flag is raised." if running else "No flag is raised."
    if withheld := [each.arm for each in open_doses if each.withheld]:
        status.insert(0, f"There is no interval yet for {', '.join(withheld)}.")
    return Verdict("go", sentence, status)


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
