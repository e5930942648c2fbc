"""The safety signals of a look, as one table."""

from collections.abc import Sequence

from rits.design import Design
from rits.report.committee.look_tables import arm_labels
from rits.report.exhibits import ABSENT, Flagged, Table, exact, out_of
from rits.schemas.looks import Look, Signal

_SMALLEST_P = 0.0001


def signals(design: Design, look: Look) -> Table:
    """A row for each kind of event, with the arms' counts and the strongest evidence."""
    rows = []
    for kind in dict.fromkeys(signal.event for signal in look.signals):
        groups = [signal for signal in look.signals if signal.event == kind]
        label = _safety_event(design) if kind == "safety" else kind
        cells = _untested(look, kind) | _tested(design, groups)
        rows.append([label, *(cells.get(arm, ABSENT) for arm in design.arms), _verdict(groups)])
    return Table(["Event", *arm_labels(look), "Signal"], rows)


def _safety_event(design: Design) -> str:
    safety = design.endpoints["safety"]
    name = safety.name or (safety.unit if safety.is_rate else None) or "Safety result"
    if safety.alert is None:
        return name if safety.better == "lower" else f"{name}: no"
    return f"{name} {'≥' if safety.better == 'lower' else '≤'} {exact(safety.alert)}"


def _tested(design: Design, groups: Sequence[Signal]) -> dict[str, str]:
    every_dose = max(groups, key=lambda group: len(group.arms))
    return {design.arms[0]: out_of(every_dose.other_events, every_dose.other_n)} | {
        group.arms[0]: (Flagged if group.raised else str)(out_of(group.events, group.n))
        for group in groups
        if len(group.arms) == 1
    }


def _untested(look: Look, kind: str) -> dict[str, str]:
    """For comparators. The look counts their safety events by visit, and not over all visits."""
    if kind != "safety":
        return {a.arm: out_of(a.adverse_events[kind], a.randomized - a.excluded) for a in look.arms}
    if look.safety is None or look.safety.by_visit:
        return {}
    return {each.arm: out_of(each.events or 0, each.n) for each in look.safety.observed}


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
