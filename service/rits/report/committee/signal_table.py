"""The safety signals of a look, as one table."""

from collections.abc import Sequence

from rits.design import Design
from rits.report.committee.look_tables import arm_labels
from rits.report.exhibits import Flagged, Table, exact, out_of
from rits.schemas.looks import ArmCounts, Look, Signal

_SMALLEST_P = 0.0001


def signals(design: Design, look: Look) -> Table:
    """A row for each kind of event, with the arms' counts and the strongest evidence."""
    rows = []
    for kind in dict.fromkeys(signal.event for signal in look.signals):
        groups = [signal for signal in look.signals if signal.event == kind]
        label = _safety_event(design) if kind == "safety" else kind
        rows.append([label, *(_count(arm, kind, groups) for arm in look.arms), _verdict(groups)])
    return Table(["Event", *arm_labels(look), "Signal"], rows)


def _safety_event(design: Design) -> str:
    safety = design.endpoints["safety"]
    if safety.alert is None:
        name = safety.name or safety.unit or "Safety result"
        return name if safety.better == "lower" else f"{name}: no"
    side = "≥" if safety.better == "lower" else "≤"
    return f"{safety.name or 'Safety result'} {side} {exact(safety.alert)}"


def _count(arm: ArmCounts, kind: str, groups: Sequence[Signal]) -> str:
    if kind == "safety" and arm.safety_events:
        text = out_of(arm.safety_events.events, arm.safety_events.n)
    else:
        text = out_of(arm.adverse_events[kind], arm.randomized - arm.excluded)
    return Flagged(text) if any(each.raised and each.arms == [arm.arm] for each in groups) else text


def _verdict(groups: Sequence[Signal]) -> str:
    """The reciprocal of the evidence is a p-value that holds at every look."""
    strongest = max(groups, key=lambda group: group.evidence)
    p = 1 / max(1, strongest.evidence)
    found = f"p < {_SMALLEST_P}" if p < _SMALLEST_P else f"p = {p:.2g}"
    if raised := [_name(group) for group in groups if group.raised]:
        return Flagged(f"Raised: {', '.join(raised)} ({found})")
    if p > 0.5:
        return "No: nothing stands out"
    return f"No: {found} for {_name(strongest)}, and a signal needs {1 / strongest.threshold:.2g}"


def _name(group: Signal) -> str:
    return group.arms[0] if len(group.arms) == 1 else "all doses"
