"""The section on visits: each arm's course, and who left after what."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from rits.design import Design, EndpointName
from rits.report.committee import visit_tables
from rits.report.committee.look_tables import arm_labels
from rits.report.drawing import abreast, legend, line, plot
from rits.report.exhibits import Exhibit
from rits.report.panels import frame, padded, panel, scale, ticks
from rits.report.units import Units
from rits.schemas.looks import Look

_LEAVERS = (
    "Those whose final result is missing, by the last visit that they had. If they had "
    "been doing worse than those who stayed, the observed final results flatter their arm."
)


def exhibits(design: Design, look: Look) -> Iterator[Exhibit]:
    measures = look.measures()
    names = [
        name for name in visit_tables.repeated(design) if any(v.n for v in measures[name].by_visit)
    ]
    if not names:
        return
    yield Exhibit(
        "Observed mean at each visit",
        note="Nothing here is adjusted, and a later visit may rest on fewer participants.",
        plot=abreast(_course(design, look, name) for name in names),
        legend=legend(arm_labels(look)),
    )
    for name in names:
        units = Units.of(design, name)
        table = visit_tables.course(design, look, name)
        yield Exhibit(units.title, table, f"{units.observed_heading}. {units.direction}")
    for name in names:
        if (table := visit_tables.leavers(design, look, name)).rows:
            note = f"{_LEAVERS} {Units.of(design, name).direction}"
            yield Exhibit(f"Who left after what: {name}", table, note)


@plot
def _course(design: Design, look: Look, name: EndpointName) -> list[Axes]:
    units, days = Units.of(design, name), design.days(name)
    axes = panel(2.4, units.title, left=0.95)
    courses = (visit_tables.course_of(look, name, arm) for arm in design.arms)
    means = units.levels(np.array([[visit.mean for visit in each] for each in courses], float))
    for arm, course in enumerate(means):
        axes.plot(days, course, **line(arm, len(days)) | {"markevery": 1})
    axes.set_xlim(0, days[-1] * 1.04)
    axes.set_ylim(units.towards_better(*padded(means)))
    has_room = np.diff([0, *days]).min() > 0.07 * days[-1]
    x = [(day, str(day)) for day in days] if has_room else scale(axes.get_xlim(), whole=True)
    y = ticks(units, axes.get_ylim(), levels=True)
    frame(axes, x=x, y=y, xlabel="Days after randomization", ylabel="better →")
    return [axes]
