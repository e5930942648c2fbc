"""The least planned size that reaches a target power, beside what plainer designs would need."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rits import __version__
from rits.errors import Invalid
from rits.simulation import limits
from rits.simulation.analyses import Analysis
from rits.simulation.power import PowerCurve, candidate_sizes, lengthened, power_batch
from rits.simulation.scenario import Scenario
from rits.simulation.size_summary import Candidate, Point, Sizing, advice
from rits.simulation.study import Progress, batches, run, world_of
from rits.simulation.summary import Result
from rits.simulation.tally import Tally
from rits.simulation.truth import Answers
from rits.simulation.variants import Variant, variants, with_options
from rits.simulation.workers import Workers, workers
from rits.simulation.world import World

_CONTROL_FLOORS = (0.2, 0.3, 0.4)
_PILOT_TRIALS = 100
_HEADROOM = 1.3  # how far past the pilot's answer the long trials go
_MOST_CONFIRMATIONS = 3


def find_size(
    scenario: Scenario,
    *,
    power: float = 0.8,
    trials: int = 1000,
    seed: int = 0,
    jobs: int = -1,
    allocation: str | None = None,
    analysis: str | None = None,
    control_floor: float | None = None,
    max_size: int = 5000,
    compare: bool = True,
    progress: Progress | None = None,
    cluster: str | None = None,
) -> Sizing:
    """Power is the share of trials that stop for efficacy, where futility stops are obeyed.

    `allocation`, `analysis` and `control_floor` change the scenario's design first.
    """
    own = _own_design(scenario, allocation, analysis, control_floor)
    others = list(_alternatives(own)) if compare else []
    _check(power, trials, max_size)
    limits.check_options(trials, seed, jobs, len(others) + 2)
    world = world_of(scenario)
    _require_an_effect(own.scenario, world)
    with workers(jobs, cluster) as pool:
        search = _Search(world, pool, power, trials, seed, max_size, len(others) + 2, progress)
        curve = search.curve(own)
        size, confirmed = search.confirm(own, curve)
        curves = [curve] + [search.curve(other, at_least=size) for other in others]
    sizes = [size] + [each.least_size(power) for each in curves[1:]]
    candidates = [
        _candidate(*each, size, power) for each in zip([own, *others], curves, sizes, strict=True)
    ]
    return Sizing(
        version=__version__,
        scenario=own.scenario.document(),
        trials=trials,
        seed=seed,
        target_power=power,
        planned_size=size,
        planned_size_se=curve.size_se(power),
        power=confirmed.stopped_efficacy,
        curve=[Point(planned_size=each, power=curve.at(each)) for each in curve.sizes.tolist()],
        confirmation=confirmed,
        designs=candidates,
        advice=list(advice(own.scenario.design, candidates)),
        warnings=[*world.warnings, *confirmed.warnings],
    )


def _own_design(
    scenario: Scenario, allocation: str | None, analysis: str | None, control_floor: float | None
) -> Variant:
    sweep = {} if control_floor is None else {"control_floor": [control_floor]}
    [own] = variants(
        scenario, [allocation] if allocation else [], [analysis] if analysis else [], sweep
    )
    if own.analyses[0] in ("ipw", "obrien_fleming"):
        raise Invalid.at("analysis", "expected horizon, guarded, published or dunnett", analysis)
    if sweep and own.scenario.design.allocation.method == "equal":
        raise Invalid.at("control_floor", "equal allocation has no floors; set a `ratio` instead")
    return own._replace(options={})


def _alternatives(own: Variant) -> Iterator[Variant]:
    scenario, design = own.scenario, own.scenario.design
    adapts = design.allocation.method != "equal"
    if adapts:
        yield from variants(scenario, ["equal"], own.analyses, {})
    if own.analyses != ["dunnett"]:
        yield from variants(scenario, [], ["dunnett"], {})
    control, *doses = design.floors
    for floor in sorted({min(doses), *_CONTROL_FLOORS} - {control}) if adapts else []:
        if min(doses) <= floor < 0.95 - sum(doses):
            yield from variants(scenario, [], own.analyses, {"control_floor": [floor]})


def _check(power: float, trials: int, max_size: int) -> None:
    if not 0.1 <= power <= 0.99:
        raise Invalid.at("power", "expected a share from 0.1 to 0.99, such as 0.8", power)
    if trials < 20:
        raise Invalid.at("trials", "expected 20 or more, to tell a power from", trials)
    if not 10 <= max_size <= limits.LARGEST_SIZE:
        raise Invalid.at("max_size", f"expected 10 to {limits.LARGEST_SIZE:,}", max_size)


def _require_an_effect(scenario: Scenario, world: World) -> None:
    answers = Answers.of(scenario, world)
    by_trend = scenario.design.monitoring.primary == "trend" and (answers.effects[0] > 0).any()
    if not (answers.works.any() or by_trend):
        message = "no dose beats the control by more than the margin, so no size has power"
        raise Invalid.at("truth", f"{message}; state the effects that the trial should find")


def _candidate(
    variant: Variant, curve: PowerCurve, size: int | None, chosen: int, power: float
) -> Candidate:
    design, calendar = variant.scenario.design, variant.scenario.calendar
    return Candidate(
        allocation=design.allocation.method,
        analysis=variant.analyses[0],
        control_floor=None if design.allocation.method == "equal" else design.floors[0],
        planned_size=size,
        planned_size_se=curve.size_se(power),
        randomized_at_stop=curve.at(size, "randomized") if size else None,
        weeks_to_stop=curve.at(size, "stop_time") if size and calendar else None,
        regret=curve.at(size, "regret") if size else None,
        power_at_chosen_size=curve.at(chosen),
        regret_at_chosen_size=curve.at(chosen, "regret"),
    )


@dataclass
class _Search:
    world: World
    pool: Workers
    power: float
    trials: int
    seed: int
    max_size: int
    steps: int  # sets of trials that the whole search should take
    progress: Progress | None
    done: int = 0

    def curve(self, variant: Variant, at_least: int = 0) -> PowerCurve:
        """From trials long enough to reach the power, if `max_size` is. A pilot says how long."""
        design = variant.scenario.design
        start = at_least or 2 * design.monitoring.first_look
        pilot = self._until_reached(variant, start, min(self.trials, _PILOT_TRIALS), growth=2)
        if (guess := pilot.least_size(self.power)) is None and pilot.sizes[-1] >= at_least:
            best = pilot.at(pilot.sizes[-1])
            if (best.value or 0) + 3 * (best.se or 0) < self.power:
                return pilot
        length = max(at_least, math.ceil(_HEADROOM * (guess or self.max_size)))
        return self._until_reached(variant, length, self.trials, growth=_HEADROOM)

    def confirm(self, variant: Variant, curve: PowerCurve) -> tuple[int, Result]:
        """Simulate the scenario itself at the curve's answer, on the next seed.

        The curve overlooks drift and the exact looks. If it proves too hopeful, aim higher on it.
        """
        aim, method = self.power, variant.scenario.design.allocation.method
        if (size := curve.least_size(aim)) is None:
            reached = curve.at(curve.sizes[-1]).text(".0%")
            message = f"power is only {reached} at this size; raise it, or lower --power"
            raise Invalid.at("max_size", message, self.max_size)
        allowed = 3 * math.sqrt(2 * aim * (1 - aim) / self.trials)
        for attempt in range(1, _MOST_CONFIRMATIONS + 1):
            scenario = with_options(variant.scenario, method, {"planned_size": size})
            limits.check_work(scenario, variant.analyses[0])
            plan = [variant._replace(scenario=scenario)]
            [result] = run(plan, self.world, self.pool, self.trials, self.seed + attempt, self._did)
            shortfall = self.power - (result.stopped_efficacy.value or 0)
            if shortfall <= allowed:
                return size, result
            if attempt == _MOST_CONFIRMATIONS:
                break
            size = curve.least_size(aim := aim + shortfall) or math.ceil(size * _HEADROOM)
        message = f"fresh trials of {size} had only {result.stopped_efficacy.text('.0%')}"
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
            self._did(len(batch) if trials == self.trials else 0)
        by_trial = {name: np.concatenate(parts) for name, parts in total.trials.items()}
        return PowerCurve(candidate_sizes(scenario, analysis), by_trial)

    def _did(self, trials: int) -> None:
        self.done += trials
        if self.progress:
            self.progress(self.done, max(self.done, self.steps * self.trials))
