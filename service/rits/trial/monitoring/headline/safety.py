"""The headline's sentences on signals and harm."""

from collections.abc import Iterator

from rits.schemas.looks import Look, Signal
from rits.trial.monitoring.headline import progress, words

_MOST_SIGNALS = 4


def flagged(look: Look) -> list[str]:
    """The doses under `harm` or a safety signal."""
    return [each.arm for each in look.arms if each.arm in look.stop.harm + look.stop.signal]


def signals(look: Look) -> Iterator[str]:
    """The strongest first. All doses together are mentioned only if none stands out alone."""
    raised = [signal for signal in look.signals if signal.raised]
    alone = {signal.event for signal in raised if len(signal.arms) == 1}
    told = [signal for signal in raised if len(signal.arms) == 1 or signal.event not in alone]
    told.sort(key=lambda signal: -signal.evidence)
    yield from (_signal(look, signal) for signal in told[:_MOST_SIGNALS])
    if rest := told[_MOST_SIGNALS:]:
        doses = list(dict.fromkeys(arm for signal in rest for arm in signal.arms))
        yield f"There are further signals on {words.names(doses)}."


def _signal(look: Look, signal: Signal) -> str:
    rest = [each for each in look.arms[1:] if each.arm not in signal.arms and not each.comparator]
    others = words.control(look)
    if rest and any(each.comparator for each in look.arms):
        others += " and the other doses"
    elif rest:
        others = "the other arms"
    where = "all doses together" if len(signal.arms) > 1 else signal.arms[0]
    if any(each.arm == where and not each.open for each in look.arms):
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
        return f"{safety.name or 'safety'} at or {side} {words.amount(safety, safety.alert)}"
    name = safety.name or safety.unit
    if name is None:
        return "an event"
    return name if safety.better == "lower" else f"no {name}"


def harm(look: Look) -> Iterator[str]:
    if look.safety and (doses := look.stop.harm):
        lead = "Consider closing a dose for harm" if progress.running(look) else "Harm"
        by = ", beyond the margin" if look.safety.margin else ""
        yield f"{lead}: {words.are(doses)} less safe than {words.control(look)}{by}."
