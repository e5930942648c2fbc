"""Plots of one look, and of the looks so far."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from rits.report.drawing import FAINT, INK, MARGIN, colour, marks, plot
from rits.report.look_tables import WITHHELD, arm_labels, title
from rits.report.panels import Ticks, frame, panels, wrap
from rits.report.verdict import flagged
from rits.schemas.looks import Interval, Look, Measure, MeasureLook
from rits.stats.arrays import Floats

_PANELS_IN_A_ROW = 5


def _endpoints(look: Look) -> list[tuple[Measure, MeasureLook]]:
    return [(name, each) for name, each in look.measures().items() if name != "utility"]


def _numbers(intervals: Sequence[Interval]) -> Floats:
    return np.array([(i.estimate, i.lower, i.upper) for i in intervals], dtype=float).reshape(-1, 3)


def _threshold(name: Measure, measure: MeasureLook) -> float | None:
    """Where the flag is decided: the margin on the good side for efficacy, the bad for safety."""
    if not measure.margin:
        return None
    return measure.margin * (1 if (measure.better == "higher") == (name == "efficacy") else -1)


def _by_row(labels: list[str], count: int) -> list[tuple[Axes, Ticks]]:
    """Panels side by side, with a row for each label. The first carries the labels."""
    wrapped = [wrap(label, 44) for label in labels]
    lines = [each.split("\n") for each in wrapped]
    left = 0.35 + 0.08 * max(len(part) for parts in lines for part in parts)
    row = 0.17 * max(map(len, lines)) + (0.3 if len(labels) < 6 else 0.18)
    grid = panels(1.15 + row * len(labels), count, left=left, gap=0.5, top=0.5)
    for axes in grid:
        axes.set_ylim(len(labels) - 0.4, -0.6)
    return [(axes, [] if column else list(enumerate(wrapped))) for column, axes in enumerate(grid)]


def _whiskers(axes: Axes, intervals: Sequence[Interval], first: int, across: bool) -> None:
    for place, (estimate, lower, upper) in enumerate(_numbers(intervals)):
        points = ([lower, estimate, upper], [place] * 3)
        hollow = {"markerfacecolor": "white"} if math.isnan(lower) else {}
        style = marks(first + place) | hollow | {"markersize": 8, "markevery": [1], "linewidth": 2}
        axes.plot(*(points if across else points[::-1]), **style)


@plot
def forest(look: Look) -> list[Axes]:
    grid = _by_row(arm_labels(look)[1:], len(_endpoints(look)))
    for (axes, rows), (name, measure) in zip(grid, _endpoints(look), strict=True):
        axes.axvline(0, color=INK, linewidth=0.9)
        if (threshold := _threshold(name, measure)) is not None:
            axes.axvline(threshold, **MARGIN)
            label, where = f"margin {threshold:g}".replace("-", "−"), axes.get_xaxis_transform()
            axes.text(threshold, 1.01, label, transform=where, ha="center", va="bottom", size=9)
        _whiskers(axes, measure.contrasts, 1, across=True)
        raising = flagged(look, name)
        for place, interval in enumerate(measure.contrasts):
            if interval.arm in raising and interval.estimate is not None:
                flag = "harm" if name == "safety" else "beyond the margin"
                axes.text(interval.estimate, place - 0.2, flag, ha="center", size=8, weight="bold")
            if interval.withheld and measure.analysed >= look.first_look:
                why, where = WITHHELD[interval.withheld], axes.get_yaxis_transform()
                axes.text(1, place - 0.2, why, transform=where, ha="right", size=8)
        axes.margins(x=0.1)
        sides = ("dose is worse", "dose is better")[:: 1 if measure.better == "higher" else -1]
        hint = "← {} · {} →".format(*sides)
        frame(axes, title(name, measure), y=rows, xlabel=hint, upright_grid=True, title_gap=0.26)
    return [axes for axes, _ in grid]


@plot
def dose_response(look: Look) -> list[Axes]:
    labels, endpoints = arm_labels(look), _endpoints(look)
    # Dose runs along the bottom, unless the names would not fit there.
    room = 50 // len(labels)
    across = any(max(map(len, label.split())) > room or len(label) > 2 * room for label in labels)
    names: Ticks = [(place, wrap(label, room)) for place, label in enumerate(labels)]
    count = len(endpoints)
    grid = _by_row(labels, count) if across else [(axes, names) for axes in panels(3.0, count)]
    for (axes, ticks), (name, measure) in zip(grid, endpoints, strict=True):
        curve = (_numbers(measure.means)[1:, 0], range(1, len(labels)))
        axes.plot(*(curve if across else curve[::-1]), color=FAINT, linewidth=2)
        _whiskers(axes, measure.means, 0, across)
        heading, better = title(name, measure), f"{measure.better} is better"
        if across:
            frame(axes, heading, y=ticks, xlabel=better, upright_grid=True)
        else:
            axes.set_xlim(-0.5, len(labels) - 0.5)
            frame(axes, heading, x=ticks, ylabel=better)
    return [axes for axes, _ in grid]


@plot
def trade_off(look: Look, safety: MeasureLook) -> list[Axes]:
    [axes] = grid = panels(4.0, top=0.15, left=0.95)
    pairs = zip(_numbers(look.efficacy.contrasts), _numbers(safety.contrasts), strict=True)
    for index, ((x, *across), (y, *upward)) in enumerate(pairs, start=1):
        cross = ([*across, math.nan, x, x], [y, y, math.nan, *upward])
        axes.plot(*cross, color=colour(index), linewidth=1.1, alpha=0.55)
        axes.plot(x, y, **marks(index) | {"markersize": 10, "zorder": 3})
    axes.plot(0, 0, **marks(0) | {"markersize": 10})
    axes.axvline(0, color=FAINT, zorder=0)
    if (margin := _threshold("efficacy", look.efficacy)) is not None:
        axes.axvline(margin, **MARGIN)
    if (margin := _threshold("safety", safety)) is not None:
        axes.axhline(margin, **MARGIN)
    frame(
        axes,
        xlabel=f"{title('efficacy', look.efficacy)}, {look.efficacy.better} is better",
        ylabel=wrap(f"{title('safety', safety)}, {safety.better} is better", 45),
    )
    return grid


@plot
def sequences(looks: Sequence[Look], name: Measure) -> list[Axes]:
    """A small panel for each dose. A row of them shares one Axes, which is far quicker to draw."""
    measures = [look.measures()[name] for look in looks]
    labels = arm_labels(looks[-1])[1:]
    rows = math.ceil(len(labels) / _PANELS_IN_A_ROW)
    columns = math.ceil(len(labels) / rows)
    names = [wrap(label, 110 // columns) for label in labels]
    top = 0.15 + 0.17 * max(each.count("\n") + 1 for each in names)
    grid = panels(2.15 + top, rows=rows, top=top)

    n = np.array([measure.analysed for measure in measures])
    values = np.array([_numbers(measure.contrasts) for measure in measures])
    x = (n - n.min()) / (np.ptp(n) or 1) * 0.76 + 0.05
    ticks = sorted({int(n.min()): 0.05, int(n.max()): x.max()}.items())
    threshold = _threshold(name, measures[-1])
    span = np.append(values[np.isfinite(values)], [0, threshold or 0])
    pad = 0.06 * np.ptp(span) or 1

    for dose, text in enumerate(names):
        axes, at = grid[dose // columns], x + dose % columns
        estimate, lower, upper = values[:, dose].T
        axes.fill_between(at, lower, upper, color=colour(dose + 1), alpha=0.25, linewidth=0)
        axes.plot([at[-1]] * 2, [lower[-1], upper[-1]], color=colour(dose + 1))
        axes.plot(at, estimate, **marks(dose + 1), markevery=[-1])
        where = axes.get_xaxis_transform()
        axes.text(dose % columns + 0.05, 1.03, text, transform=where, va="bottom", size=9.5)
    for row, axes in enumerate(grid):
        axes.axhline(0, color=INK, linewidth=0.8)
        if threshold is not None:
            axes.axhline(threshold, **MARGIN)
        axes.set_xlim(0, columns)
        axes.set_ylim(span.min() - pad, span.max() + pad)
        used = range(min(columns, len(names) - row * columns))
        counts = [(column + at, str(count)) for column in used for count, at in ticks]
        frame(axes, x=counts, xlabel="Results analysed" * (row == rows - 1))
    return grid
