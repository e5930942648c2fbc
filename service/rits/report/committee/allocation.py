"""How allocation and enrolment went over time."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from itertools import accumulate

import numpy as np
from matplotlib.axes import Axes

from rits.design import Design
from rits.report.drawing import MARGIN, colour, legend, line, plot
from rits.report.exhibits import Exhibit, Table, percent
from rits.report.panels import frame, panel, scale
from rits.stats.arrays import Floats, Ints
from rits.trial.domain.participant import Participant

_BLOCKS = 20


def over_time(design: Design, people: Sequence[Participant]) -> Exhibit:
    size = -(-len(people) // _BLOCKS)
    starts = np.arange(0, len(people), size)
    ends = np.minimum(starts + size, len(people))
    q = np.array([[p.propensities[arm] for arm in design.arms] for p in people])
    given = np.array([[p.arm == arm for arm in design.arms] for p in people])
    known = np.add.reduceat(q.any(axis=1), starts).clip(min=1)  # those lost in a restore have none
    means, counts = np.add.reduceat(q, starts) / known[:, None], given.cumsum(0)[ends - 1]
    rows = [
        [f"{start + 1} to {end}", *(f"{percent(m)} ({c})" for m, c in zip(ms, cs, strict=True))]
        for start, end, ms, cs in zip(starts, ends, means, counts, strict=True)
    ]
    return Exhibit(
        "Propensities and arm counts",
        Table(["Participants: mean propensity (count so far)", *design.arms], rows),
        "A propensity is the chance that a participant had of each arm."
        + f" They are averaged over groups of {size}." * (size > 1),
        _by_arm("Mean propensity", ends, means, shares=True)
        + _by_arm("Participants on each arm", ends, counts, shares=False),
        legend(design.arms),
    )


@plot
def _by_arm(title: str, ends: Ints, values: Floats | Ints, shares: bool) -> list[Axes]:
    axes = panel(2.0, title, left=0.6)
    for arm, series in enumerate(values.T):
        axes.plot(ends, series, **line(arm, len(ends)))
    axes.set_xlim(0, ends[-1] * 1.02)
    axes.set_ylim(0, min(values.max() * 1.1, 1.02) if shares else values.max() * 1.1)
    y = scale(axes.get_ylim(), whole=not shares, percent=shares)
    frame(axes, x=scale(axes.get_xlim(), whole=True), y=y, xlabel="Participants randomized")
    return [axes]


def enrolment(design: Design, people: Sequence[Participant]) -> Exhibit:
    """Pooled, so it is fit for the open report."""
    by_day = dict(sorted(Counter(p.randomized_at[:10] for p in people).items()))
    by_month = dict(sorted(Counter(p.randomized_at[:7] for p in people).items()))
    counts = by_day if len(by_day) <= 31 else by_month
    totals = zip(counts.items(), accumulate(counts.values()), strict=True)
    rows = [[period, str(count), str(total)] for (period, count), total in totals]
    return Exhibit(
        "Enrolment",
        Table(["Period (UTC)", "Randomized", "So far"], rows),
        "The dashed line is the planned size.",
        _enrolment(by_day, design.planned_size),
    )


@plot
def _enrolment(by_day: dict[str, int], planned_size: int) -> list[Axes]:
    axes = panel(2.0)
    days = [date.fromisoformat(day).toordinal() for day in by_day]
    days, totals = [days[0] - 1, *days], [0, *accumulate(by_day.values())]
    axes.plot(days, totals, color=colour(1), drawstyle="steps-post", marker="o", markevery=[-1])
    axes.axhline(planned_size, **MARGIN)
    axes.margins(x=0.08)
    axes.set_ylim(0, planned_size * 1.08)
    ticks = np.unique(np.linspace(days[0], days[-1], 3).round().astype(int)).tolist()
    dates = [(tick, date.fromordinal(tick).isoformat()) for tick in ticks]
    frame(axes, x=dates, y=scale(axes.get_ylim(), whole=True), ylabel="Participants randomized")
    return [axes]
