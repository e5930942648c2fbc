"""Searching for the size at which one design reaches a power."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rits.errors import Invalid
from rits.simulation import limits
from rits.simulation.engine.analyses import ANALYSES
from rits.simulation.results.summary import Figure, Result
from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.world import World
from rits.simulation.sizing.curve import PowerCurve, Run
from rits.simulation.sizing.summary import Goal
from rits.simulation.study import run
from rits.simulation.variants import Variant, with_options
from rits.simulation.workers import Workers

_PILOT_TRIALS = 40  # at each of a round's two sizes
_ROUNDS = 4  # that share the trials, once the pilots have settled
_MOST_ROUNDS = 30
_SPREAD = 0.15  # how far a round's two sizes lie on either side of the latest answer
_MOST_LOOKS = 60
_MOST_CONFIRMATIONS = 4


@dataclass(frozen=True)
class Settings:
    """What every design's search shares."""

    world: World
    pool: Workers
    goal: Goal
    power: float
    seed: int
    max_size: int
    did: Callable[[int], None]  # told of each batch of trials

    def power_of(self, result: Result) -> Figure:
        return result.stopped_efficacy if self.goal == "effect" else result.recommended_acceptable


class Search:
    """Each round simulates fresh trials at two sizes, and fits the curve again."""

    def __init__(self, settings: Settings, variant: Variant, start: int, trials: int) -> None:
        self.settings, self.variant, self._runs = settings, variant, list[Run]()
        self.least = min(_least_size(variant), settings.max_size)
        self.curve = self._settle(self._allowed(start), trials)

    @property
    def size(self) -> int | None:
        """None if `max_size` is too few."""
        size = max(math.ceil(self.curve.size), self.least)
        return size if size <= self.settings.max_size else None

    @property
    def size_se(self) -> float | None:
        return None if self.size in (None, self.least) else self.curve.size_se

    def result_at(self, size: int, trials: int) -> Result:
        return self._simulate([size], trials)[0].result

    def confirm(self, trials: int) -> tuple[int, Result]:
        """Simulate the scenario itself at the curve's answer, on the next seed.

        If these fresh trials fall two standard errors short, they join the curve, and its new
        answer is tried on the seed after that.
        """
        settings, tried = self.settings, 0
        for attempt in range(1, _MOST_CONFIRMATIONS + 1):
            if self.size is None or tried == settings.max_size:
                reached = self.curve.power_at(settings.max_size).text(".0%")
                message = f"power is only {reached} at this size; raise it, or lower --power"
                raise Invalid.at("max_size", message, settings.max_size)
            size = tried = max(self.size, tried + 1)
            scenario = with_options(self.variant.scenario, planned_size=size)
            limits.check_work(scenario, self.variant.analyses[0])
            plan = [(self.variant._replace(scenario=scenario), range(trials))]
            [result] = run(
                plan, settings.world, settings.pool, settings.seed + attempt, settings.did
            )
            found = Run(size, trials, settings.power_of(result).value or 0, result)
            if not self._falls_short(found, errors=2):
                return size, result
            self._runs.append(found)
            self.curve = PowerCurve(self._runs, settings.power, near=size)
        message = f"fresh trials kept falling short, last at {found.power:.0%}"
        raise Invalid.at("power", f"{message}; try sizes with rits simulate --sweep size=…")

    def _settle(self, guess: float, trials: int) -> PowerCurve:
        each, spread, full_rounds = math.ceil(trials / (2 * _ROUNDS)), _SPREAD, 0
        count = min(each, _PILOT_TRIALS)
        for _ in range(_MOST_ROUNDS):
            sizes = math.floor(guess * (1 - spread)), math.ceil(guess * (1 + spread))
            larger = self._simulate([int(self._allowed(size)) for size in sizes], count)[-1]
            curve = PowerCurve(self._runs, self.settings.power, near=guess)
            before, guess = guess, self._allowed(min(max(curve.size, guess / 2), 2 * guess))
            is_settled = abs(guess / before - 1) < _SPREAD
            full_rounds += count == each
            is_hopeless = larger.size == self.settings.max_size and self._falls_short(larger, 3)
            if is_hopeless or (is_settled and full_rounds >= _ROUNDS):
                break
            count = each if is_settled else count
            spread = min(_SPREAD, 0.5 / curve.sure_slope)  # a steep curve is read close in
        return curve

    def _simulate(self, sizes: Sequence[int], trials: int) -> list[Run]:
        settings, done, plan = self.settings, sum(each.trials for each in self._runs), []
        for index, size in enumerate(sizes):
            scenario = _with_few_looks(with_options(self.variant.scenario, planned_size=size))
            first = done + index * trials
            plan.append((self.variant._replace(scenario=scenario), range(first, first + trials)))
        results = run(plan, settings.world, settings.pool, settings.seed, settings.did)
        runs = [
            Run(size, trials, settings.power_of(result).value or 0, result)
            for size, result in zip(sizes, results, strict=True)
        ]
        self._runs += runs
        return runs

    def _allowed(self, size: float) -> float:
        return min(max(size, self.least), self.settings.max_size)

    def _falls_short(self, found: Run, errors: float) -> bool:
        power = self.settings.power
        return power - found.power > errors * math.sqrt(power * (1 - power) / found.trials)


def _least_size(variant: Variant) -> int:
    """Two on each arm, or the first look if the design fixes that at more."""
    fewest = 2 * len(variant.scenario.design.arms)
    if ANALYSES[variant.analyses[0]].is_fixed:
        return fewest
    smallest = with_options(variant.scenario, planned_size=fewest).design
    return max(fewest, smallest.monitoring.first_look)


def _with_few_looks(scenario: Scenario) -> Scenario:
    design, every = scenario.design, scenario.look_every
    if scenario.calendar and (weeks := scenario.look_every_weeks):
        every = max(1, round(weeks * scenario.calendar.per_week))
    thinning = math.ceil((design.planned_size - design.monitoring.first_look) / every / _MOST_LOOKS)
    return scenario.looking_every(every * thinning) if thinning > 1 else scenario
