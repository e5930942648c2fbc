"""Plots of one look. In every one of them, right and up are better."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rits.design import Design, EndpointName
from rits.report.committee.look_tables import WITHHELD, arm_labels, flags
from rits.report.drawing import ALARM, FAINT, INK, MARGIN, colour, marks, plot
from rits.report.exhibits import exact
from rits.report.panels import frame, padded, panel, scale, ticks, wrap
from rits.report.units import Ticks, Units
from rits.schemas.looks import Interval, Look, Measure
from rits.stats.arrays import Floats
from rits.trial.domain.participant import Participant

_GOLDEN = 0.618034  # its multiples spread points evenly, and the same way each time
_DOT = 0.002  # of a row: with round ends, so short a stroke is a dot
_DOTS = "Each dot is one participant's result, and each bar an arm's mean."
_EVENTS = "For events, a dot is a participant who had one, and a stroke is one who did not."


def bounds(intervals: Sequence[Interval]) -> Floats:
    """Estimate, lower and upper in each row; NaN for what is withheld."""
    return np.array([(i.estimate, i.lower, i.upper) for i in intervals], dtype=float).reshape(-1, 3)


def threshold(design: Design, name: Measure) -> float | None:
    """Where the flag is decided: the margin on the good side for efficacy, the bad for safety."""
    if name == "utility" or not (margin := design.endpoints[name].margin):
        return None
    return _benefit(design, name, margin if name == "efficacy" else -margin)


def _target(design: Design, name: EndpointName) -> float | None:
    is_own = name == "efficacy" and design.target > design.efficacy.margin
    return _benefit(design, name, design.target) if is_own else None


def _benefit(design: Design, name: EndpointName, size: float) -> float:
    """As a difference on the plots' scale."""
    sign = 1 if design.endpoints[name].better == "higher" else -1
    return float(Units.of(design, name).differences(sign * size))


def _row_for_each_arm(look: Look, name: EndpointName, units: Units) -> tuple[Axes, Ticks]:
    """Under each arm's name stands what was observed on it."""
    pairs = zip(arm_labels(look), look.measures()[name].observed, strict=True)
    labels = [f"{wrap(label, 22)}\n{units.observed(arm)}" for label, arm in pairs]
    left = 0.2 + 0.08 * max(len(part) for label in labels for part in label.splitlines())
    row = 0.165 * max(len(label.splitlines()) for label in labels) + 0.09
    axes = panel(row * len(labels), units.title, left=left, top=0.3)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    return axes, list(enumerate(labels))


def _whiskers(axes: Axes, rows: Floats, first: int) -> None:
    for place, (estimate, lower, upper) in enumerate(rows, first):
        hollow = {"markerfacecolor": "white"} if math.isnan(lower) else {}
        style = marks(place) | hollow | {"markersize": 7, "markevery": [1], "linewidth": 2}
        axes.plot([lower, estimate, upper], [place] * 3, **style)


@plot
def forest(design: Design, look: Look, name: EndpointName) -> list[Axes]:
    measure, units = look.measures()[name], Units.of(design, name)
    axes, rows = _row_for_each_arm(look, name, units)
    values, margin = units.differences(bounds(measure.contrasts)), threshold(design, name)
    axes.axvline(0, color=INK, linewidth=0.9)
    if margin is not None:
        _rule(axes, margin, "margin")
    if (target := _target(design, name)) is not None:
        _rule(axes, target, "target", raised=margin is not None, dashes=(1, 2))
    axes.plot(0, 0, **marks(0))
    _whiskers(axes, values, 1)
    for place, interval in enumerate(measure.contrasts, 1):
        if flag := flags(look, name, interval.arm):
            ink = ALARM if name == "safety" else INK
            _annotate(axes, place, flag, color=ink, weight="bold")
        elif interval.withheld and measure.analysed >= look.first_look:
            _annotate(axes, place, WITHHELD[interval.withheld])
    axes.set_xlim(units.towards_better(*padded(values, 0, margin, target)))
    hint = f"← worse · {units.difference_name} · better →"
    frame(axes, x=ticks(units, axes.get_xlim()), y=rows, xlabel=hint, upright_grid=True)
    return [axes]


def _rule(axes: Axes, at: float, name: str, raised: bool = False, **style: Any) -> None:
    """A raised label stands above that of a rule nearby."""
    axes.axvline(at, **MARGIN | style)
    where, label = axes.get_xaxis_transform(), f"{name} {exact(at)}" + "\n" * raised
    axes.text(at, 1.01, label, transform=where, ha="center", va="bottom", size=9)


def _annotate(axes: Axes, row: int, text: str, **style: Any) -> None:
    where = axes.get_yaxis_transform()
    axes.text(1, row - 0.15, text, transform=where, ha="right", va="bottom", size=8.5, **style)


@plot
def arm_means(design: Design, look: Look, name: EndpointName) -> list[Axes]:
    units = Units.of(design, name)
    axes, rows = _row_for_each_arm(look, name, units)
    values = units.levels(bounds(look.measures()[name].means))
    _whiskers(axes, values, 0)
    axes.set_xlim(units.towards_better(*padded(values)))
    x = ticks(units, axes.get_xlim(), levels=True)
    frame(axes, x=x, y=rows, xlabel="← worse · better →", upright_grid=True)
    return [axes]


def individual_key(design: Design, name: EndpointName) -> str:
    return _EVENTS if design.endpoints[name].is_rate else _DOTS


@plot
def individual_results(
    design: Design, look: Look, name: EndpointName, people: Sequence[Participant]
) -> list[Axes]:
    units, endpoint = Units.of(design, name), design.endpoints[name]
    axes, rows = _row_for_each_arm(look, name, units)
    given = ((p, p.analysed_value(design, name)) for p in people if not p.excluded)
    known = [(p, value) for p, value in given if value is not None]
    for place, arm in enumerate(design.arms):
        results = np.array([(p.sequence, value) for p, value in known if p.arm == arm], float)
        (_events if endpoint.is_rate else _values)(axes, place, *results.reshape(-1, 2).T)
    if endpoint.is_rate:
        axes.set_xlim(0, look.enrolled + 1)
        x, hint = scale(axes.get_xlim(), whole=True, gaps=5), "Randomization number"
    else:
        if (alert := endpoint.alert) is not None:
            _rule(axes, alert, "alert")
        axes.set_xlim(units.towards_better(*padded([value for _, value in known], alert)))
        x, hint = ticks(units, axes.get_xlim()), "← worse · better →"
    frame(axes, x=x, y=rows, xlabel=hint, upright_grid=True)
    return [axes]


def _values(axes: Axes, row: int, _: Floats, values: Floats) -> None:
    heights = row + 0.6 * (np.arange(len(values), dtype=np.float64) * _GOLDEN % 1 - 0.5)
    _strokes(axes, values, heights, _DOT, color=colour(row), linewidth=3.5, alpha=0.7)
    if len(values):
        axes.plot([values.mean()] * 2, [row - 0.38, row + 0.38], color=INK, linewidth=2)


def _events(axes: Axes, row: int, sequences: Floats, values: Floats) -> None:
    yes, no = sequences[values == 1], sequences[values == 0]
    _strokes(axes, yes, row - 0.14, _DOT, color=colour(row), linewidth=4)
    _strokes(axes, no, row + 0.07, 0.14, color="#7b8794", linewidth=1)


def _strokes(axes: Axes, x: Floats, y: Floats | float, length: float, **style: Any) -> None:
    """As one broken line: thousands of markers would each be an element of the SVG."""
    heights = np.broadcast_to(y, x.shape)[:, None] + [0, length, math.nan]
    axes.plot(x.repeat(3), heights.ravel(), solid_capstyle="round", **style)


@plot
def trade_off(design: Design, look: Look) -> list[Axes]:
    across, upward = Units.of(design, "efficacy"), Units.of(design, "safety")
    axes = panel(2.6, left=0.95)
    xs = across.differences(bounds(look.efficacy.contrasts))
    ys = upward.differences(bounds(look.measures()["safety"].contrasts))
    for index, ((x, *x_bounds), (y, *y_bounds)) in enumerate(zip(xs, ys, strict=True), start=1):
        cross = ([*x_bounds, math.nan, x, x], [y, y, math.nan, *y_bounds])
        axes.plot(*cross, color=colour(index), linewidth=1.1, alpha=0.55)
        axes.plot(x, y, **marks(index) | {"markersize": 8, "zorder": 3})
    axes.plot(0, 0, **marks(0) | {"markersize": 8})
    axes.axvline(0, color=FAINT, zorder=0)
    margins = threshold(design, "efficacy"), threshold(design, "safety")
    for rule, margin in zip((axes.axvline, axes.axhline), margins, strict=True):
        if margin is not None:
            rule(margin, **MARGIN)
    axes.set_xlim(across.towards_better(*padded(xs, 0, margins[0])))
    axes.set_ylim(upward.towards_better(*padded(ys, 0, margins[1])))
    x_ticks, y_ticks = ticks(across, axes.get_xlim()), ticks(upward, axes.get_ylim())
    frame(axes, x=x_ticks, y=y_ticks, xlabel="more effective →", ylabel="safer →")
    return [axes]
