"""Running a study on all cores."""

from collections.abc import Callable, Mapping, Sequence

from joblib import Parallel, delayed

from rits import __version__
from rits.errors import Invalid
from rits.simulation.characteristics import summarise
from rits.simulation.past import PastWorld
from rits.simulation.scenario import Scenario
from rits.simulation.summary import Study
from rits.simulation.tally import Tally, run_batch
from rits.simulation.variants import variants
from rits.simulation.world import StatedWorld, World

_LARGEST_BATCH = 500
_FLOATS_IN_A_BATCH = 8_000_000


def simulate(
    scenario: Scenario,
    *,
    trials: int = 1000,
    seed: int = 0,
    jobs: int = -1,
    allocations: Sequence[str] = (),
    analyses: Sequence[str] = (),
    sweep: Mapping[str, Sequence[float | str]] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Study:
    """One result for each allocation, analysis and point of the sweep; by default, the design's.

    The same seed gives the same study for any `jobs` (-1 is every core), and every result is
    from the same participants. `progress` is called with the trials done and their total.
    """
    for name, value, holds, expected in (
        ("trials", trials, trials >= 1, "1 or more"),
        ("seed", seed, seed >= 0, "0 or more"),
        ("jobs", jobs, jobs >= 1 or jobs == -1, "1 or more, or -1 for every core"),
    ):
        if not holds:
            raise Invalid.at(name, f"expected {expected}", value)
    plan, world = list(variants(scenario, allocations, analyses, sweep or {})), world_of(scenario)

    results, done = [], 0
    for variant, options, wanted in plan:
        batches = _batches(variant, trials)
        work = (delayed(run_batch)(variant, world, wanted, seed, batch) for batch in batches)
        totals = [Tally() for _ in wanted]
        parallel = Parallel(jobs if len(batches) > 1 else 1, return_as="generator")
        for tallies, batch in zip(parallel(work), batches, strict=True):
            for total, tally in zip(totals, tallies, strict=True):
                total.merge(tally)
            if progress:
                progress(done := done + len(batch), trials * len(plan))
        for analysis, total in zip(wanted, totals, strict=True):
            results.append(summarise(variant, world, analysis, options, total))
    document = scenario.document()
    return Study(version=__version__, scenario=document, trials=trials, seed=seed, results=results)


def world_of(scenario: Scenario) -> World:
    if scenario.past:
        return PastWorld(scenario.design, scenario.past)
    assert scenario.truth
    return StatedWorld(scenario.design, scenario.truth)


def _batches(scenario: Scenario, trials: int) -> list[range]:
    """Their size depends on the design alone, so sums are added in one order for any `jobs`."""
    design, arms = scenario.design, len(scenario.design.arms)
    floats = design.planned_size * (10 * arms + 5 * design.width) + 6 * arms * design.width**2
    size = max(1, min(_LARGEST_BATCH, _FLOATS_IN_A_BATCH // floats))
    return [range(start, min(start + size, trials)) for start in range(0, trials, size)]
