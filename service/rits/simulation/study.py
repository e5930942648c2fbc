"""Running a study on all cores."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from rits import __version__
from rits.simulation import limits
from rits.simulation.engine.analyses import Analysis
from rits.simulation.results.characteristics import summarise
from rits.simulation.results.summary import Result, Study
from rits.simulation.results.tally import Tally, run_batch
from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.past import PastWorld
from rits.simulation.scenario.world import NullWorld, StatedWorld, World
from rits.simulation.variants import Variant, variants
from rits.simulation.workers import Workers, workers

_LARGEST_BATCH = 500
_FLOATS_IN_A_BATCH = 8_000_000
Progress = Callable[[int, int], None]


def simulate(
    scenario: Scenario,
    *,
    trials: int = 1000,
    seed: int = 0,
    jobs: int = -1,
    allocations: Sequence[str] = (),
    analyses: Sequence[str] = (),
    sweep: Mapping[str, Sequence[float | str]] | None = None,
    progress: Progress | None = None,
    cluster: str | None = None,
) -> Study:
    """One result for each allocation, analysis and point of the sweep; by default, the design's.

    The same seed gives the same study for any `jobs` (-1 is every core) and on any Dask `cluster`,
    and every result is from the same participants. `progress` is called with the trials done and
    their total.
    """
    plan = variants(scenario, allocations, analyses, sweep or {})
    limits.check_options(trials, seed, jobs, len(plan))
    world, did = world_of(scenario), counter(progress, trials * len(plan))
    with workers(jobs, cluster) as pool:
        results = list(run(plan, world, pool, trials, seed, did))
    return Study(
        version=__version__,
        scenario=scenario.document(),
        trials=trials,
        seed=seed,
        results=results,
        warnings=world.warnings,
    )


def counter(progress: Progress | None, expected: int) -> Callable[[int], None]:
    """Adds up the trials that are done, for `progress`."""
    done = 0

    def did(trials: int) -> None:
        nonlocal done
        done += trials
        if progress:
            progress(done, max(done, expected))

    return did


def run(
    plan: Sequence[Variant],
    world: World,
    pool: Workers,
    trials: int,
    seed: int,
    did: Callable[[int], None],
) -> Iterator[Result]:
    """All the designs' batches share one queue, so that a large cluster is kept busy."""
    work = [(variant, batch) for variant in plan for batch in batches(variant.scenario, trials)]
    calls = [(variant.scenario, world, variant.analyses, seed, batch) for variant, batch in work]
    totals: dict[Analysis, Tally] = defaultdict(Tally)
    for tallies, (variant, batch) in zip(pool.map(run_batch, calls), work, strict=True):
        for analysis, tally in zip(variant.analyses, tallies, strict=True):
            totals[analysis].merge(tally)
        did(len(batch))
        if batch.stop == trials:
            for name in variant.analyses:
                yield summarise(variant.scenario, world, name, variant.options, totals.pop(name))


def world_of(scenario: Scenario) -> World:
    world: World
    if scenario.past:
        world = PastWorld(scenario.design, scenario.past)
    else:
        assert scenario.truth
        world = StatedWorld(scenario.design, scenario.truth)
    return NullWorld(world) if scenario.no_effect else world


def batches(scenario: Scenario, trials: int, largest: float = math.inf) -> list[range]:
    """Their size depends on the design alone, so sums are added in one order for any `jobs`."""
    design, arms = scenario.design, len(scenario.design.arms)
    each = (10 + len(design.adverse_events)) * arms + 5 * design.width
    floats = design.planned_size * each + 6 * arms * design.width**2
    size = max(1, int(min(largest, _LARGEST_BATCH, _FLOATS_IN_A_BATCH // floats)))
    return [range(start, min(start + size, trials)) for start in range(0, trials, size)]
