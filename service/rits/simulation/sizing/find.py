"""The least planned size that reaches a target power, beside what plainer designs would need."""

from collections.abc import Iterator

from rits import __version__
from rits.errors import Invalid
from rits.simulation import limits
from rits.simulation.scenario.answers import Answers
from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.world import World
from rits.simulation.sizing.power import PowerCurve
from rits.simulation.sizing.search import PILOT_TRIALS, Search
from rits.simulation.sizing.summary import Candidate, Point, Sizing, advice
from rits.simulation.study import Progress, counter, world_of
from rits.simulation.variants import Variant, variants
from rits.simulation.workers import workers

_CONTROL_FLOORS = (0.2, 0.3, 0.4)


def find_size(
    scenario: Scenario,
    *,
    power: float = 0.8,
    trials: int = 2000,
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
    # The other floors only show a trend, and take longest, so they have fewer trials.
    fewer = min(trials, max(trials // 4, 2 * PILOT_TRIALS))
    counts = [fewer if other.options else trials for other in others]
    did = counter(progress, 2 * trials + sum(counts))
    with workers(jobs, cluster) as pool:
        search = Search(world, pool, power, seed, max_size, did)
        curves = [curve := search.curve(own, trials)]
        size, confirmed = search.confirm(own, curve, trials)
        curves += [search.curve(*each, at_least=size) for each in zip(others, counts, strict=True)]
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
    if sweep and own.scenario.design.allocation.method == "equal" and own.analyses != ["dunnett"]:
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
