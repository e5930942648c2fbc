"""Running a study on all cores."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from rits import __version__
from rits.simulation import limits
from rits.simulation.engine.analyses import AnalysisName
from rits.simulation.results.characteristics import summarise
from rits.simulation.results.summary import Result, Study
from rits.simulation.results.tally import Tally, run_batch
from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.dropout import WithDropout
from rits.simulation.scenario.past import PastWorld
from rits.simulation.scenario.stated import StatedWorld
from rits.simulation.scenario.world import NullWorld, World
from rits.simulation.variants import Variant, variants
from rits.simulation.workers import Workers, workers
from rits.stats.arrays import runs

_LARGEST_BATCH = 250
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
        results = list(run([(each, range(trials)) for each in plan], world, pool, seed, did))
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
    plan: Sequence[tuple[Variant, range]],
    world: World,
    pool: Workers,
    seed: int,
    did: Callable[[int], None],
) -> Iterator[Result]:
    """Each design on the trials with these numbers. One queue keeps a large cluster busy."""
    work = [
        (variant, batch, batch.stop == numbers.stop)
        for variant, numbers in plan
        for batch in _batches(variant.scenario, numbers)
    ]
    calls = [(variant.scenario, world, variant.analyses, seed, batch) for variant, batch, _ in work]
    totals: dict[AnalysisName, Tally] = defaultdict(Tally)
    for tallies, (variant, batch, is_last) in zip(pool.map(run_batch, calls), work, strict=True):
        for analysis, tally in zip(variant.analyses, tallies, strict=True):
            totals[analysis].merge(tally)
        did(len(batch))
        for name in variant.analyses if is_last else ():
            yield summarise(variant.scenario, world, name, variant.options, totals.pop(name))


def world_of(scenario: Scenario) -> World:
    world: World
    if scenario.past:
        world = PastWorld(scenario.design, scenario.past)
    else:
        assert scenario.truth
        world = StatedWorld(scenario.design, scenario.truth)
    return WithDropout(scenario, NullWorld(world) if scenario.no_effect else world)


def _batches(scenario: Scenario, numbers: range) -> list[range]:
    """Their size depends on the design alone, so sums are added in one order for any `jobs`."""
    design, arms = scenario.design, len(scenario.design.arms)
    earlier_visits = len(design.assessments()) - len(design.endpoints)
    each = (10 + earlier_visits + len(design.adverse_events)) * arms + 5 * design.width
    floats = design.planned_size * each + 6 * arms * design.width**2
    most = min(_LARGEST_BATCH, _FLOATS_IN_A_BATCH // floats)
    return [numbers[batch] for batch in runs(len(numbers), most)]
