"""The simulation report's plots. Each is narrow, so two stand abreast and a phone shows one."""

from collections.abc import Collection, Sequence

import numpy as np
from matplotlib.axes import Axes

from rits.design import Design
from rits.report.drawing import INK, MARGIN, colour, line, plot
from rits.report.panels import frame, padded, panel, scale
from rits.simulation.results.examples import Example

Line = tuple[Sequence[int], Sequence[float]]
FOLLOWED = "Participants followed up"


@plot
def shares(title: str, lines: Sequence[Line], limits: Collection[float] = ()) -> list[Axes]:
    """Shares of trials, look by look. With `limits`, they are marked and set the scale."""
    axes = _lines(title, lines)
    for limit in limits:
        axes.axhline(limit, **MARGIN)
    axes.set_ylim(0, 1.25 * max(*limits, *(y[-1] for _, y in lines)) if limits else 1.03)
    upward = scale(axes.get_ylim(), percent=True)
    frame(axes, x=scale(axes.get_xlim(), whole=True), y=upward, xlabel=FOLLOWED)
    return [axes]


@plot
def amounts(title: str, lines: Sequence[Line], xlabel: str = FOLLOWED) -> list[Axes]:
    axes = _lines(title, lines)
    # The baseline's first intervals are so wide that they would flatten the rest.
    known = [values for _, y in lines if len(values := np.array(y)[np.isfinite(y)])]
    top = max((1.1 * min(y.max(), 2.5 * np.median(y)) for y in known), default=0)
    axes.set_ylim(0, top or 1)
    frame(axes, x=scale(axes.get_xlim(), whole=True), xlabel=xlabel)
    return [axes]


@plot
def example_trial(title: str, trial: Example, design: Design) -> list[Axes]:
    """Each dose's estimate and interval, with an upright line where the trial would stop."""
    axes, n = panel(1.6, title), np.array(trial.n)
    estimates, bounds = np.array(trial.estimates, dtype=float), np.array(trial.bounds, dtype=float)
    if (has_interval := np.isfinite(bounds).any(axis=(0, 1))).any():
        n, estimates, bounds = (each[..., has_interval] for each in (n, estimates, bounds))
    for dose, estimate in enumerate(estimates, start=1):
        axes.plot(n, estimate, **line(dose, len(n)) | _lone_point(len(n)))
        axes.fill_between(n, *bounds[:, dose - 1], color=colour(dose), alpha=0.13, linewidth=0)
        if len(n) == 1:
            axes.vlines(n, *bounds[:, dose - 1], color=colour(dose))
    margin = np.sign(design.efficacy.step) * design.efficacy.margin
    axes.axhline(margin, **MARGIN)
    axes.axvline(trial.stop_n, color=INK, linewidth=1)
    later = bounds[..., len(n) // 4 :]  # the first intervals can be too wide to show whole
    limits = padded(later, margin, *estimates[:, -1])
    axes.set_ylim(limits if design.efficacy.better == "higher" else limits[::-1])
    axes.set_xlim(padded(n, trial.stop_n, n[-1] + 1))
    frame(axes, x=scale(axes.get_xlim(), whole=True), xlabel=FOLLOWED, ylabel="Better →")
    return [axes]


def _lines(title: str, lines: Sequence[Line]) -> Axes:
    axes = panel(1.5, title)
    for index, (x, y) in enumerate(lines, start=1):
        axes.plot(x, y, **line(index, len(x)) | _lone_point(len(x)))
    return axes


def _lone_point(points: int) -> dict[str, int]:
    """A design with one look has no line, so its marker must not be skipped."""
    return {"markevery": 1} if points == 1 else {}
