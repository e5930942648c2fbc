"""The intervals as they stood at earlier looks."""

import math
from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes

from rits.design import Design
from rits.report.committee.look_plots import bounds, threshold
from rits.report.committee.look_tables import arm_labels
from rits.report.drawing import INK, MARGIN, abreast, colour, marks, plot
from rits.report.panels import frame, padded, panel, ticks, wrap
from rits.report.units import Units
from rits.schemas.looks import Look, Measure

_DOSES_IN_A_FIGURE = 3


def sequences(design: Design, looks: Sequence[Look], name: Measure) -> Markup:
    """A small panel for each dose, all on one scale."""
    doses = np.arange(len(design.arms) - 1)
    figures = math.ceil(len(doses) / _DOSES_IN_A_FIGURE)
    parts = np.array_split(doses, figures)
    return abreast(_sequences(design, looks, name, part.tolist(), len(parts[0])) for part in parts)


@plot
def _sequences(
    design: Design, looks: Sequence[Look], name: Measure, doses: list[int], columns: int
) -> list[Axes]:
    """The doses share one Axes, which is far quicker to draw."""
    units, margin = Units.of(design, name), threshold(design, name)
    measures = [look.measures()[name] for look in looks]
    labels = [wrap(label, 42 // columns) for label in arm_labels(looks[-1])[1:]]
    axes = panel(1.5, top=0.17 * max(len(label.splitlines()) for label in labels))

    n = np.array([measure.analysed for measure in measures])
    values = units.differences([bounds(measure.contrasts) for measure in measures])
    x = (n - n.min()) / (np.ptp(n) or 1) * 0.64 + 0.1
    for column, dose in enumerate(doses):
        at, (estimate, lower, upper) = x + column, values[:, dose].T
        axes.fill_between(at, lower, upper, color=colour(dose + 1), alpha=0.25, linewidth=0)
        axes.plot([at[-1]] * 2, [lower[-1], upper[-1]], color=colour(dose + 1))
        axes.plot(at, estimate, **marks(dose + 1), markevery=[-1])
        where = axes.get_xaxis_transform()
        axes.text(column + 0.1, 1.03, labels[dose], transform=where, va="bottom", size=9.5)

    axes.axhline(0, color=INK, linewidth=0.8)
    if margin is not None:
        axes.axhline(margin, **MARGIN)
    axes.set_xlim(0, columns)
    axes.set_ylim(units.towards_better(*padded(values, 0, margin)))
    ends = {int(n.min()): x.min(), int(n.max()): x.max()}.items()
    counts = [(column + at, str(count)) for column in range(len(doses)) for count, at in ends]
    upward = ticks(units, axes.get_ylim())
    frame(axes, x=counts, y=upward, xlabel="Results analysed", ylabel="better →")
    return [axes]
