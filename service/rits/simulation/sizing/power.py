"""A design's power at many planned sizes, from one set of long trials.

Neither allocation nor the fit depends on the planned size, so a shorter trial is the start of a
long one, read against its own boundary.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from rits.simulation.engine.analyses import Analysis, fit, schedule
from rits.simulation.engine.committee import Committee, conduct
from rits.simulation.engine.looks import Looks, groups
from rits.simulation.results.summary import Figure, mean
from rits.simulation.results.tally import Tally, regrets
from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.world import World
from rits.simulation.variants import with_options
from rits.stats.arrays import Floats, Ints

_MOST_LOOKS = 60
_MOST_SIZES = 24


@dataclass(frozen=True)
class PowerCurve:
    sizes: Ints
    by_trial: dict[str, Floats]  # success, randomized, stop_time and regret, each (trials, sizes)

    def at(self, size: float, name: str = "success") -> Figure:
        """Between two sizes, on the straight line that joins them."""
        place = np.interp(size, self.sizes, np.arange(len(self.sizes)))
        below, above = self.by_trial[name][:, [math.floor(place), math.ceil(place)]].T
        return mean(below + (place % 1) * (above - below))

    def least_size(self, power: float) -> int | None:
        """Where the curve, with its Monte Carlo dips levelled, first reaches this power."""
        rising = isotonic_regression(self.by_trial["success"].mean(axis=0)).x
        if rising[-1] < power:
            return None
        above = int(np.argmax(rising >= power))
        step = slice(max(above - 1, 0), above + 1)
        return math.ceil(np.interp(power, rising[step], self.sizes[step]) - 1e-9)

    def size_se(self, power: float) -> float | None:
        """From the sizes for two standard errors of power either way."""
        se = math.sqrt(power * (1 - power) / len(self.by_trial["success"]))
        low, middle, high = (self.least_size(power + k * se) for k in (-2, 0, 2))
        if low is None or middle is None:
            return None
        return (middle - low) / 2 if high is None else (high - low) / 4


def lengthened(scenario: Scenario, size: int) -> Scenario:
    """At this planned size, and with few enough looks, all of them by the count of results."""
    every, first = scenario.look_every, scenario.design.monitoring.first_look
    if scenario.calendar and (weeks := scenario.look_every_weeks):
        every = max(1, round(weeks * scenario.calendar.per_week))
    every *= max(1, math.ceil((size - first) / every / _MOST_LOOKS))
    method = scenario.design.allocation.method
    return with_options(scenario.looking_every(every), method, {"planned_size": size})


def candidate_sizes(scenario: Scenario, analysis: Analysis) -> Ints:
    design = scenario.design
    if analysis == "dunnett":
        counts = np.arange(min(2 * len(design.arms), design.planned_size), design.planned_size + 1)
    else:
        counts = schedule(scenario, analysis)
        counts = counts[counts >= min(design.monitoring.first_look, design.planned_size)]
    stride = math.ceil(len(counts) / _MOST_SIZES)
    return np.union1d(counts[::stride], counts[-1:])


def power_batch(
    scenario: Scenario, world: World, analysis: Analysis, seed: int, numbers: range
) -> Tally:
    trials, tally = conduct(scenario, world, analysis, seed, numbers), Tally()
    sizes = candidate_sizes(scenario, analysis)
    counts = sizes if analysis == "dunnett" else schedule(scenario, analysis)
    tally.keep(regret=next(iter(regrets(scenario, trials).values()))[:, sizes - 1])
    times = trials.timeline.when_ended(counts)
    for which in groups(scenario, trials, len(counts)):
        looks = Looks(scenario, trials, times, which)
        success, stop = _outcomes(Committee(looks, analysis), analysis, counts, sizes)
        time = np.take_along_axis(looks.times, stop, axis=1)
        randomized = np.minimum(looks.timeline.randomized_by(time), sizes)
        tally.keep(success=success, stop_time=time, randomized=randomized)
    return tally


def _outcomes(
    committee: Committee, analysis: Analysis, counts: Ints, sizes: Ints
) -> tuple[Floats, Ints]:
    """Whether each trial stops for efficacy at each size, and its last look, (trials, sizes)."""
    looks = committee.looks
    success, stops = [], []
    for size in sizes.tolist():
        taken = counts == size if analysis == "dunnett" else counts <= size
        design = looks.scenario.design.model_copy(update={"planned_size": size})
        scenario = looks.scenario.model_copy(update={"design": design})
        effects = fit(scenario, analysis, {"efficacy": looks.efficacy})["efficacy"]
        reasons = committee.reasons_given(effects)
        stop = (np.any(list(reasons.values()), axis=0) & taken | (counts == size)).argmax(axis=1)
        success.append(reasons["efficacy"][np.arange(len(stop)), stop])
        stops.append(stop)
    return np.array(success, dtype=float).T, np.array(stops).T
