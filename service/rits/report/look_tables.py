"""A look's numbers as tables, for the page, the reports and the terminal."""

from collections.abc import Sequence
from typing import Literal

from rits.design import Design
from rits.report.exhibits import Table, number, scale_of, when
from rits.report.verdict import flagged
from rits.schemas.looks import Interval, Look, Measure, MeasureLook

WITHHELD = {
    "before_first_look": "n is under the first look's",
    "too_few_results": "too few results",
    "no_variation": "no variation",
}


def title(name: Measure, measure: MeasureLook) -> str:
    notes = ["score" if name == "utility" else measure.unit, measure.winsorized and "winsorized"]
    inside = ", ".join(note for note in notes if note)
    return name.title() + (f" ({inside})" if inside else "")


def arm_labels(look: Look) -> list[str]:
    return [arm.arm if arm.open else f"{arm.arm} (closed)" for arm in look.arms]


def _interval(interval: Interval, scale: float) -> str:
    bounds = f"{number(interval.lower, scale)} to {number(interval.upper, scale)}"
    inside = WITHHELD[interval.withheld] if interval.withheld else bounds
    return f"{number(interval.estimate, scale)} ({inside})"


def intervals(design: Design, look: Look, kind: Literal["contrasts", "means"]) -> Table:
    header = ["Dose" if kind == "contrasts" else "Arm"]
    rows = [[label] for label in arm_labels(look)[kind == "contrasts" :]]
    for name, measure in look.measures().items():
        header += [title(name, measure), "n"]
        for row, interval in zip(rows, getattr(measure, kind), strict=True):
            row += [_interval(interval, scale_of(design, name)), str(interval.n)]
    if kind == "contrasts" and (look.stop.efficacy or look.stop.harm):
        raising = {"efficacy": flagged(look, "efficacy"), "harm": flagged(look, "safety")}
        header.append("Flags")
        for row, arm in zip(rows, design.arms[1:], strict=True):
            row.append(", ".join(flag for flag, arms in raising.items() if arm in arms))
    return Table(header, rows)


def history(design: Design, looks: Sequence[Look], name: Measure) -> Table:
    scale, rows = scale_of(design, name), []
    for look in looks:
        measure = look.measures()[name]
        stamp = f"Event {look.as_of}, {when(look.as_of_time)}" if look.as_of else str(look.enrolled)
        rows.append(
            [stamp, str(measure.analysed), *(_interval(c, scale) for c in measure.contrasts)]
        )
    first = "Participants" if looks and looks[0].as_of is None else "Look"
    return Table([first, "Results", *design.arms[1:]], rows)
