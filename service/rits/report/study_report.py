"""The simulation report: what was simulated, and the operating characteristics."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rits.design.document import write_yaml
from rits.report import study_tables
from rits.report.drawing import MARGIN, legend, line, marks, plot
from rits.report.panels import frame, panels, scale, wrap
from rits.report.render import render
from rits.simulation.summary import Result, Study

# For each panel's title, one (x, y) series for each design.
Panels = dict[str, list[tuple[Sequence[int], Sequence[float]]]]


def study_report(study: Study) -> str:
    results, designs = study.results, study_tables.distinct_allocations(study)
    doses, allocations = list(results[0].doses), list(designs.values())

    def by_look(name: str, key: str | None = None) -> list[Any]:
        curves = [(result.curves.n, getattr(result.curves, name)) for result in results]
        return [(n, curve if key is None else curve[key]) for n, curve in curves]

    leaders = {f"{dose} has the best estimate": by_look("leader", dose) for dose in doses}
    widths = {f"Mean width: {dose}": by_look("width", dose) for dose in doses}
    regrets: Panels = {
        f"{name.title()} regret": [
            (range(1, len(r.curves.regret[name]) + 1), r.curves.regret[name]) for r in allocations
        ]
        for name in results[0].regret
    }
    each_result, each_design = legend([r.label for r in results], 1), legend(list(designs), 1)
    alphas = {result.alpha for result in results}
    missed = {"Cumulative efficacy miscoverage (dashed: alpha)": by_look("miscoverage")}
    stopped = {"Trials that have raised a stopping flag": by_look("stopped")}
    plots = [
        (_curves(missed, True, alphas), each_result),
        (_curves(stopped, True), each_result),
        (_curves(leaders, True), each_result),
        (None, []),
        (_curves(widths, False), each_result),
        (_participants(allocations), each_design),
        (_curves(regrets, False), each_design),
    ]
    exhibits = [
        replace(exhibit, plot=drawn, legend=key)
        for exhibit, (drawn, key) in zip(study_tables.all_tables(study), plots, strict=True)
    ]
    scenario = write_yaml(study.scenario)
    return render("study.html", study=study, exhibits=exhibits, scenario=scenario)


@plot
def _curves(series: Panels, shares: bool, limits: Collection[float] = ()) -> list[Axes]:
    columns = min(3, len(series))
    grid = panels(2.9, columns, math.ceil(len(series) / columns), gap=0.75, top=0.6)
    for axes, (title, lines) in zip(grid, series.items(), strict=False):
        for index, (x, y) in enumerate(lines, start=1):
            axes.plot(x, y, **line(index, len(x)))
        for limit in limits:
            axes.axhline(limit, **MARGIN)
        if limits:
            top = 1.25 * max(*limits, *(y[-1] for _, y in lines))
        elif shares:
            top = 1.03
        else:
            # The baseline's first intervals are so wide that they would flatten the rest.
            known = [values for _, y in lines if len(values := np.array(y)[np.isfinite(y)])]
            top = max((1.1 * min(y.max(), 2.5 * np.median(y)) for y in known), default=0)
        axes.set_ylim(0, top or 1)
        across, upward = scale(axes.get_xlim(), whole=True), scale(axes.get_ylim(), percent=shares)
        frame(axes, wrap(title, 96 // columns), x=across, y=upward, xlabel="Participants")
    return grid


@plot
def _participants(results: Sequence[Result]) -> list[Axes]:
    arms = list(results[0].participants)
    names = [(place, wrap(arm, 110 // len(arms))) for place, arm in enumerate(arms)]
    bottom = 0.35 + 0.17 * max(text.count("\n") for _, text in names)
    [axes] = grid = panels(2.5 + bottom, bottom=bottom)
    for index, result in enumerate(results):
        places = np.arange(len(arms)) + 0.7 * ((index + 0.5) / len(results) - 0.5)
        counts = [figure.value or 0 for figure in result.participants.values()]
        style = marks(index + 1)
        axes.bar(places, counts, 0.62 / len(results), color=style["color"], alpha=0.45)
        axes.plot(places, counts, linestyle="none", **style)
    frame(axes, "Mean number of participants", x=names)
    return grid
