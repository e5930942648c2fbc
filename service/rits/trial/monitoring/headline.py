"""What a look says, in a few sentences, for the terminal, the page and the reports.

Harm comes first. No dose is called best: one is named only as shown to work, or as recommended,
and never without its safety flag.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from rits.design import ENDPOINTS
from rits.schemas.looks import Estimate, Look, Measure, MeasureLook, Signal

_LONGEST_LIST, _LONGEST_CONTROL = 60, 20  # characters
_MOST_SIGNALS = 4
_STATUS = {
    "paused": "Enrolment is paused.",
    "full": "Enrolment has reached the planned size.",
    "stopped": "Enrolment has been stopped.",
    "closed": "The trial is closed.",
}


class Headline(NamedTuple):
    tone: Literal["waiting", "go", "stop", "harm"]
    sentence: str
    details: list[str]


def headline(look: Look) -> Headline:
    harms, findings = [*_signals(look), *_harm(look)], list(_efficacy(look))
    notes = [*_unassessed(look), *_circumstances(look)]
    if harms or findings:
        first, *rest = *harms, *findings, *_recommendation(look)
        return Headline("harm" if harms else "stop", first, rest + notes)
    quiet = _no_flag(look)
    return quiet._replace(details=[*quiet.details, *_recommendation(look), *notes])


def shown_to_work(look: Look) -> list[str]:
    """The open doses whose efficacy interval is wholly past the margin."""
    doses = zip(look.efficacy.contrasts, look.arms[1:], strict=True)
    return [each.arm for each, arm in doses if arm.open and _clears(look.efficacy, each)]


def safety_flagged(look: Look) -> list[str]:
    """The doses under `harm` or a safety signal."""
    return [each.arm for each in look.arms if each.arm in look.stop.harm + look.stop.signal]


def unassessed(look: Look, name: Measure) -> list[str]:
    """The open doses that have no interval, so could raise no flag."""
    if (measure := look.measures().get(name)) is None:
        return []
    doses = zip(measure.contrasts, look.arms[1:], strict=True)
    return [each.arm for each, arm in doses if arm.open and each.withheld]


def _signals(look: Look) -> Iterator[str]:
    """The strongest first. All doses together are mentioned only if none stands out alone."""
    raised = [signal for signal in look.signals if signal.raised]
    alone = {signal.event for signal in raised if len(signal.arms) == 1}
    told = [signal for signal in raised if len(signal.arms) == 1 or signal.event not in alone]
    told.sort(key=lambda signal: -signal.evidence)
    yield from (_signal(look, signal) for signal in told[:_MOST_SIGNALS])
    if rest := told[_MOST_SIGNALS:]:
        doses = list(dict.fromkeys(arm for signal in rest for arm in signal.arms))
        yield f"There are further signals on {_names(doses)}."


def _signal(look: Look, signal: Signal) -> str:
    where, others = signal.arms[0], "the other arms" if len(look.arms) > 2 else _control(look)
    if len(signal.arms) > 1:
        where, others = "all doses together", _control(look)
    elif not next(arm.open for arm in look.arms if arm.arm == where):
        where += " (closed)"
    return (
        f"Safety signal on {where}: {_event(look, signal)} in {signal.events}/{signal.n}, "
        f"against {signal.other_events}/{signal.other_n} on {others}."
    )


def _event(look: Look, signal: Signal) -> str:
    if signal.event != "safety" or (safety := look.safety) is None:
        return signal.event
    if safety.alert is not None:
        side = "below" if safety.better == "higher" else "above"
        return f"{safety.name or 'safety'} at or {side} {_amount(safety.alert, safety.unit)}"
    name = safety.name or safety.unit
    if name is None:
        return "an event"
    return name if safety.better == "lower" else f"no {name}"


def _harm(look: Look) -> Iterator[str]:
    if look.stop.harm:
        lead = "Consider closing a dose for harm" if _running(look) else "Harm"
        yield f"{lead}: {_are(look.stop.harm)} less safe than {_control(look)}, beyond the margin."


def _efficacy(look: Look) -> Iterator[str]:
    stop, unsafe = look.stop, safety_flagged(look)
    # Stopping for efficacy is advised only when there is a dose to take forward.
    advise = _running(look) and stop.recommended not in (None, *unsafe)
    lead = "Consider stopping for efficacy" if advise else "Efficacy"
    if stop.efficacy and look.primary == "trend":
        yield f"{lead}: the response improves with dose."
    elif stop.efficacy:
        proven = shown_to_work(look)
        if clear := [dose for dose in proven if dose not in unsafe]:
            yield f"{lead}: {_are(clear)} {_better(look)}."
        if flagged := [dose for dose in proven if dose in unsafe]:
            yield f"{_are(flagged)} {_better(look)} on efficacy, but flagged for safety."
    if stop.futility:
        lead = "Consider stopping for futility" if _running(look) else "Futility"
        yield f"{lead}: {_futile(look)}."


def _futile(look: Look) -> str:
    if look.method != "horizon":
        return f"no open dose is {_better(look)}"
    foreseen = look.status != "closed" and _to_come(look) > 0
    if look.primary == "trend":
        return f"a trend with dose is {'unlikely to be' if foreseen else 'not'} shown"
    return f"no open dose is {'likely to be ' * foreseen}shown {_better(look)}"


def _recommendation(look: Look) -> Iterator[str]:
    dose, proven = look.stop.recommended, shown_to_work(look)
    if dose is None:
        if proven and set(proven) <= set(safety_flagged(look)):
            yield "No dose is recommended: each that is shown to work has a safety flag."
        elif proven:
            yield "No dose is recommended, for want of safety results."
        elif look.stop.efficacy:
            yield "No dose is recommended: no open dose free of safety flags is past the margin."
        elif not _running(look):
            yield "No dose is recommended: no open dose is shown to work."
        return
    yield f"The recommended dose is {dose}."
    if dose not in proven:
        yield "That rests on the trend and on its estimate: it is not itself shown to work."
    if dose in look.stop.signal:
        yield "It has a safety signal, but its estimated harm is within the margin."


def _no_flag(look: Look) -> Headline:
    if (needed := look.first_look - look.efficacy.analysed) > 0:
        if look.status == "closed" or _to_come(look) < needed:
            sentence = "No verdict: the trial cannot reach the efficacy results of its first look."
        else:
            results = "result" if needed == 1 else "results"
            sentence = f"Too early to tell: the first look needs {needed} more efficacy {results}."
        progress = f"{look.efficacy.analysed} of {look.first_look} are in."
        return Headline("waiting", sentence, [progress])
    if not any(arm.open for arm in look.arms[1:]):
        return Headline("stop", "No dose is open.", [])
    if any(each.withheld == "past_planned_size" for each in look.efficacy.contrasts):
        sentence = "No verdict: there are more results than the design planned for."
        return Headline("waiting", sentence, [])
    if any(_unassessed(look)):
        return Headline("waiting", "No flag is raised, but not every dose can be assessed.", [])
    going_on = _running(look) and _to_come(look) > 0
    sentence = "Continue: no stopping flag is raised." if going_on else "No flag is raised."
    return Headline("go", sentence, [])


def _unassessed(look: Look) -> Iterator[str]:
    if look.efficacy.analysed < look.first_look:
        return
    if look.primary == "trend" and look.efficacy.trend and look.efficacy.trend.withheld:
        yield "The trend is without an interval."
    for name in ENDPOINTS:
        if doses := unassessed(look, name):
            yield f"{_are(doses)} without an interval for {name}."


def _circumstances(look: Look) -> Iterator[str]:
    if _running(look) and (waiting := [arm.arm for arm in look.arms if arm.unopened]):
        yield f"{_are(waiting)} yet to be opened."
    if look.status in _STATUS:
        yield _STATUS[look.status]


def _running(look: Look) -> bool:
    """A table has no status, so it is taken to be running until it reaches the planned size."""
    if look.status is None:
        return look.enrolled < look.planned_size
    return look.status in ("enrolling", "paused")


def _to_come(look: Look) -> int:
    """How many more efficacy results there can be."""
    pending = sum(arm.pending for arm in look.arms)
    return pending + (look.planned_size - look.enrolled) * _running(look)


def _clears(measure: MeasureLook, interval: Estimate) -> bool:
    if interval.lower is None or interval.upper is None:
        return False
    least_benefit = interval.lower if measure.better == "higher" else -interval.upper
    return least_benefit > (measure.margin or 0)


def _better(look: Look) -> str:
    than, efficacy = f"better than {_control(look)}", look.efficacy
    if not efficacy.margin:
        return than
    if efficacy.type == "binary":
        return f"{than} by more than the margin ({100 * efficacy.margin:g} percentage points)"
    return f"{than} by more than the margin ({_amount(efficacy.margin, efficacy.unit)})"


def _amount(value: float, unit: str | None) -> str:
    return f"{value:g} {unit}" if unit else f"{value:g}"


def _control(look: Look) -> str:
    control = look.arms[0].arm
    return control if len(control) <= _LONGEST_CONTROL else "the control"


def _names(arms: list[str]) -> str:
    """Long lists are counted; the tables mark them."""
    if len(arms) <= 1:
        return arms[0] if arms else "a dose"
    names = f"{', '.join(arms[:-1])} and {arms[-1]}"
    return names if len(names) <= _LONGEST_LIST else f"{len(arms)} doses"


def _are(arms: list[str]) -> str:
    return f"{_names(arms)} {'are' if len(arms) > 1 else 'is'}"
