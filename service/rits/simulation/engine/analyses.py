"""The analyses that can be simulated: the service's monitoring methods, and four baselines."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rits.design import Design, EndpointName
from rits.design.options import PrimaryTest
from rits.errors import Invalid
from rits.methods import METHOD_TRAITS, MethodTraits, MonitoringMethod
from rits.simulation.engine.timeline import Timeline
from rits.simulation.scenario.document import Scenario
from rits.stats.arrays import Floats, Ints, runs
from rits.stats.fixed.ancova import Ancova
from rits.stats.fixed.dunnett import dunnett_intervals
from rits.stats.fixed.group_sequential import obrien_fleming_bounds, repeated_intervals
from rits.stats.fixed.mcp_mod import contrast_test
from rits.stats.intervals.cross_fitted.method import IPW
from rits.stats.intervals.method import Method, alpha_of_contrast
from rits.stats.intervals.methods import METHODS
from rits.stats.intervals.results import Effects, joined
from rits.stats.intervals.series import Series

AnalysisName = Literal[MonitoringMethod, "ipw", "obrien_fleming", "dunnett", "mcp_mod"]
Measures = Mapping[EndpointName, Series]
_FLOATS_IN_A_FIT = 4_000_000


class Analysis(ABC):
    method: Method | None = None  # if the service offers it
    traits = MethodTraits()
    # A fixed design compares plain means, which adaptive allocation or a closed arm would bias.
    is_fixed = True
    can_be_sized = True

    @abstractmethod
    def schedule(self, scenario: Scenario) -> Ints:
        """When each look is taken, as the number whose follow-up for efficacy has ended."""

    @abstractmethod
    def fit(self, scenario: Scenario, measures: Measures) -> dict[EndpointName, Effects]:
        """The endpoints share their looks. The effects lead with (trials, looks)."""

    def primary(self, design: Design) -> PrimaryTest:
        """The test that its flags follow."""
        return "doses"

    def check(self, design: Design) -> None:  # noqa: B027 (most suit any design)
        """Raise Invalid if it cannot analyse this design."""

    def look_times(self, scenario: Scenario, timeline: Timeline) -> Floats:
        """(trials, looks). The last look waits for every result."""
        return np.hstack([timeline.when_ended(self.schedule(scenario)[:-1]), timeline.end])


class _Monitored(Analysis):
    """By a method that may be read at any time."""

    is_fixed = False

    def __init__(self, method: Method, name: MonitoringMethod | None = None) -> None:
        """Without a name, it is a baseline that the service does not offer."""
        self._method, self.can_be_sized = method, name is not None
        if name:
            self.method, self.traits = method, METHOD_TRAITS[name]

    def schedule(self, scenario: Scenario) -> Ints:
        design, every = scenario.design, scenario.look_every
        first = design.monitoring.first_look
        if scenario.close_on_harm:  # a safety signal does not wait for the first interval
            first = (first - 1) % every + 1
        return np.append(np.arange(first, design.planned_size, every), design.planned_size)

    def look_times(self, scenario: Scenario, timeline: Timeline) -> Floats:
        if not (weeks := scenario.look_every_weeks):
            return super().look_times(scenario, timeline)
        times = weeks * np.arange(1, math.floor(timeline.end.max() / weeks) + 2)
        return np.minimum(times, timeline.end)  # a trial that ends early repeats its last look

    def fit(self, scenario: Scenario, measures: Measures) -> dict[EndpointName, Effects]:
        design, looks = scenario.design, measures["efficacy"].looks
        few_at_a_time = runs(looks, _FLOATS_IN_A_FIT // floats_per_look(design))
        if len(few_at_a_time) == 1:  # the same objects, so that analyses share their moments
            return self._method.fit_series(design, measures)
        parts = []
        for run in few_at_a_time:
            some = {name: each.part(slice(None), run) for name, each in measures.items()}
            parts.append(self._method.fit_series(design, some))
        return {name: joined([part[name] for part in parts], axis=1) for name in measures}

    def primary(self, design: Design) -> PrimaryTest:
        return design.monitoring.primary if self.traits.tests_dose_response else "doses"


class _ObrienFleming(Analysis):
    can_be_sized = False

    def schedule(self, scenario: Scenario) -> Ints:
        design, given = scenario.design, scenario.obrien_fleming
        first = min(given.first or max(design.burn_in, 1), design.planned_size)
        return np.unique(np.linspace(design.planned_size, first, given.looks).round().astype(int))

    def fit(self, scenario: Scenario, measures: Measures) -> dict[EndpointName, Effects]:
        fractions = tuple(self.schedule(scenario) / scenario.design.planned_size)
        bounds = np.array(obrien_fleming_bounds(fractions, alpha_of_contrast(scenario.design) / 2))
        return {
            name: Effects(repeated_intervals(each.moments, bounds))
            for name, each in measures.items()
        }


@dataclass
class _OneLook(Analysis):
    """Dunnett's intervals at the end, and perhaps MCP-Mod's test as the primary one."""

    tests_shapes: bool

    def schedule(self, scenario: Scenario) -> Ints:
        return np.array([scenario.design.planned_size])

    def fit(self, scenario: Scenario, measures: Measures) -> dict[EndpointName, Effects]:
        return {name: self._effects(scenario.design, name, each) for name, each in measures.items()}

    def primary(self, design: Design) -> PrimaryTest:
        return "shapes" if self.tests_shapes else "doses"

    def check(self, design: Design) -> None:
        if self.tests_shapes and not design.shapes:
            raise Invalid.at("doses", "required by mcp_mod; give each arm's dose as a number")

    def _effects(self, design: Design, name: EndpointName, series: Series) -> Effects:
        fit, alpha, ratio = Ancova.of(series.moments), design.monitoring.alpha, design.ratio
        contrasts = dunnett_intervals(fit, tuple(ratio[a] for a in (0, *design.dose_arms)), alpha)
        if not (self.tests_shapes and name == "efficacy"):
            return Effects(contrasts)
        shapes = np.array([shape.at(design.dose_values or []) for shape in design.shapes])
        return Effects(contrasts, shapes=contrast_test(fit, shapes, np.array(ratio), alpha / 2))


ANALYSES: Mapping[AnalysisName, Analysis] = {
    **{name: _Monitored(method, name) for name, method in METHODS.items()},
    "ipw": _Monitored(IPW),
    "obrien_fleming": _ObrienFleming(),
    "dunnett": _OneLook(tests_shapes=False),
    "mcp_mod": _OneLook(tests_shapes=True),
}


def floats_per_look(design: Design) -> int:
    """The size of one trial's moments at one look."""
    return 6 * len(design.arms) * (design.width + 1) ** 2
