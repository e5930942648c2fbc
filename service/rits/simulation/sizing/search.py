"""Searching for the size at which one design reaches a power."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rits.errors import Invalid
from rits.simulation import limits
from rits.simulation.engine.analyses import Analysis
from rits.simulation.results.summary import Result
from rits.simulation.results.tally import Tally
from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.world import World
from rits.simulation.sizing.power import PowerCurve, candidate_sizes, lengthened, power_batch
from rits.simulation.study import batches, run
from rits.simulation.variants import Variant, with_options
from rits.simulation.workers import Workers

PILOT_TRIALS = 100
_HEADROOM = 1.3  # how far past the pilot's answer the long trials go
_MOST_CONFIRMATIONS = 4


@dataclass(frozen=True)
class Search:
    world: World
    pool: Workers
    power: float
    seed: int
    max_size: int
    did: Callable[[int], None]  # told of each batch of trials, but for the pilots'

    def curve(self, variant: Variant, trials: int, at_least: int = 0) -> PowerCurve:
        """From trials long enough to reach the power, if `max_size` is. A pilot says how long."""
        start = max(at_least, 3 * variant.scenario.design.monitoring.first_look, 30)
        pilot = self._until_reached(variant, start, min(trials, PILOT_TRIALS), growth=2)
        guess, best = pilot.least_size(self.power), pilot.at(pilot.sizes[-1])
        if guess is None and (best.value or 0) + 3 * (best.se or 0) < self.power:
            return pilot
        length = max(at_least, math.ceil(_HEADROOM * (guess or self.max_size)))
        return self._until_reached(variant, length, trials, growth=_HEADROOM)

    def confirm(self, variant: Variant, curve: PowerCurve, trials: int) -> tuple[int, Result]:
        """Simulate the scenario itself at the curve's answer, on the next seed.

        The curve has its own error, and overlooks drift and the exact looks. If the fresh trials
        fall two standard errors short, aim higher on it and try the seed after that.
        """
        aim, method = self.power, variant.scenario.design.allocation.method
        if (size := curve.least_size(aim)) is None:
            reached = curve.at(curve.sizes[-1]).text(".0%")
            message = f"power is only {reached} at this size; raise it, or lower --power"
            raise Invalid.at("max_size", message, self.max_size)
        for attempt in range(1, _MOST_CONFIRMATIONS + 1):
            scenario = with_options(variant.scenario, method, {"planned_size": size})
            limits.check_work(scenario, variant.analyses[0])
            plan = [variant._replace(scenario=scenario)]
            [result] = run(plan, self.world, self.pool, trials, self.seed + attempt, self.did)
            shortfall = self.power - (result.stopped_efficacy.value or 0)
            if shortfall <= 2 * math.sqrt(self.power * (1 - self.power) / trials):
                return size, result
            # The curve and the first fresh trials are equally good evidence, so meet halfway.
            aim += shortfall / 2 if attempt == 1 else shortfall
            size = min(curve.least_size(aim) or math.ceil(size * _HEADROOM), self.max_size)
        message = f"fresh trials kept falling short, last at {result.stopped_efficacy.text('.0%')}"
        raise Invalid.at("power", f"{message}; try sizes with rits simulate --sweep size=…")

    def _until_reached(self, variant: Variant, size: int, trials: int, growth: float) -> PowerCurve:
        while True:
            size = min(size, self.max_size)
            curve = self._simulate(lengthened(variant.scenario, size), variant.analyses[0], trials)
            if curve.least_size(self.power) or size == self.max_size:
                return curve
            size = math.ceil(size * growth)

    def _simulate(self, scenario: Scenario, analysis: Analysis, trials: int) -> PowerCurve:
        work, total = batches(scenario, trials, largest=max(50, trials // 4)), Tally()
        calls = [(scenario, self.world, analysis, self.seed, batch) for batch in work]
        for tally, batch in zip(self.pool.map(power_batch, calls), work, strict=True):
            total.merge(tally)
            self.did(len(batch) if trials > PILOT_TRIALS else 0)
        by_trial = {name: np.concatenate(parts) for name, parts in total.trials.items()}
        return PowerCurve(candidate_sizes(scenario, analysis), by_trial)
