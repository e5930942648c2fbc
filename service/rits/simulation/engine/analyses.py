"""The analyses that can be simulated: the service's monitoring methods, and three baselines."""

import math
from collections.abc import Iterator, Mapping
from typing import Literal, cast

import numpy as np

from rits.design import Design, EndpointName
from rits.design.options import MonitoringMethod
from rits.simulation.engine.timeline import Timeline
from rits.simulation.scenario.document import Scenario
from rits.stats.arrays import Floats, Ints
from rits.stats.fixed.dunnett import dunnett_intervals
from rits.stats.fixed.group_sequential import obrien_fleming_bounds, repeated_intervals
from rits.stats.intervals.cross_fitted.method import IPW
from rits.stats.intervals.methods import METHODS
from rits.stats.intervals.results import Effects, joined
from rits.stats.intervals.series import Series

Analysis = Literal["guarded", "published", "horizon", "ipw", "obrien_fleming", "dunnett"]
# They compare means, which adaptive allocation or a closed arm would bias, at looks of their own.
FIXED_DESIGNS: tuple[Analysis, ...] = ("obrien_fleming", "dunnett")
Measures = Mapping[EndpointName, Series]
_FLOATS_IN_A_FIT = 4_000_000


def schedule(scenario: Scenario, analysis: Analysis) -> Ints:
    """When each look is taken, as the number of participants whose efficacy follow-up has ended."""
    design, n, every = scenario.design, scenario.design.planned_size, scenario.look_every
    if analysis == "dunnett":
        return np.array([n])
    if analysis == "obrien_fleming":
        first = min(scenario.obrien_fleming.first or max(design.burn_in, 1), n)
        return np.unique(np.linspace(n, first, scenario.obrien_fleming.looks).round().astype(int))
    first = design.monitoring.first_look
    if scenario.close_on_harm:  # a safety signal does not wait for the first interval
        first = (first - 1) % every + 1
    return np.append(np.arange(first, n, every), n)


def look_times(scenario: Scenario, analysis: Analysis, timeline: Timeline) -> Floats:
    """(trials, looks). The last look waits for every result; a trial that ends early repeats it."""
    weeks = scenario.look_every_weeks
    if weeks and analysis not in FIXED_DESIGNS:
        times = weeks * np.arange(1, math.floor(timeline.end.max() / weeks) + 2)
        return np.minimum(times, timeline.end)
    return np.hstack([timeline.when_ended(schedule(scenario, analysis)[:-1]), timeline.end])


def floats_per_look(design: Design) -> int:
    """The size of one trial's moments at one look."""
    return 6 * len(design.arms) * (design.width + 1) ** 2


def fit(scenario: Scenario, analysis: Analysis, measures: Measures) -> dict[EndpointName, Effects]:
    """The measures share their looks, and a method may fit them together."""
    design = scenario.design
    if analysis in FIXED_DESIGNS:
        return {name: _fixed(scenario, analysis, each) for name, each in measures.items()}
    method = IPW if analysis == "ipw" else METHODS[cast(MonitoringMethod, analysis)]
    parts = [method.fit_series(design, part) for part in _some_looks_at_a_time(design, measures)]
    return {name: joined([part[name] for part in parts], axis=1) for name in measures}


def _fixed(scenario: Scenario, analysis: Analysis, series: Series) -> Effects:
    design, alpha = scenario.design, scenario.design.monitoring.alpha
    if analysis == "dunnett":
        contrasts = dunnett_intervals(series.moments, tuple(design.ratio), alpha)
    else:
        fractions = tuple(schedule(scenario, analysis) / design.planned_size)
        bounds = obrien_fleming_bounds(fractions, alpha / (len(design.arms) - 1) / 2)
        contrasts = repeated_intervals(series.moments, np.array(bounds))
    return Effects(contrasts)


def _some_looks_at_a_time(design: Design, measures: Measures) -> Iterator[Measures]:
    step = max(1, _FLOATS_IN_A_FIT // floats_per_look(design))
    [looks] = {series.looks for series in measures.values()}
    if looks <= step:
        yield measures  # the same objects, so that analyses share their moments
        return
    for start in range(0, looks, step):
        run = slice(start, start + step)
        yield {name: each.part(slice(None), run) for name, each in measures.items()}
