"""The least planned size that reaches a target power, beside what plainer designs would need."""

from collections.abc import Callable
from typing import cast, get_args

from rits import __version__
from rits.design import Design
from rits.errors import Invalid
from rits.simulation import limits
from rits.simulation.engine.analyses import ANALYSES
from rits.simulation.results.summary import Figure, Result
from rits.simulation.scenario.answers import Answers
from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.world import World
from rits.simulation.sizing.advice import advice
from rits.simulation.sizing.alternatives import fixed_allocations, other_floors
from rits.simulation.sizing.search import Search, Settings
from rits.simulation.sizing.summary import Candidate, Goal, Limit, Point, Sizing
from rits.simulation.study import Progress, counter, world_of
from rits.simulation.variants import Variant, variants, with_options
from rits.simulation.workers import workers

_CURVE = (0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3)  # as multiples of the size
_MOST_STUDIES = 12  # of `trials` each, with every comparison


def find_size(
    scenario: Scenario,
    *,
    goal: str = "effect",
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
    """Power is the share of trials that reach the goal, where futility stops are obeyed.

    The goal `effect` is to stop for efficacy, and `dose` is to recommend an acceptable dose.
    `allocation`, `analysis` and `control_floor` change the scenario's design first.
    """
    own = _own_design(scenario, allocation, analysis, control_floor)
    _check(goal, power, trials, max_size)
    limits.check_options(trials, seed, jobs, studies := _MOST_STUDIES if compare else 2)
    world, did = world_of(scenario), counter(progress, studies * trials)
    _require_something_to_find(own, world, goal)
    with workers(jobs, cluster) as pool:
        settings = Settings(world, pool, cast(Goal, goal), power, seed, max_size, did)
        search = Search(settings, own, scenario.design.planned_size, trials)
        size, confirmed = search.confirm(trials)
        candidates = [_candidate(search, size, confirmed, lambda of: of(confirmed))]
        if compare:
            # The other floors only show a tendency, and take longest, so they have fewer trials.
            others = [(each, trials) for each in fixed_allocations(own, confirmed)]
            others += [(each, _fewer(trials)) for each in other_floors(own)]
            candidates += [_alternative(settings, *each, size) for each in others]
    design = with_options(own.scenario, planned_size=size).design
    limit = _limit(search, design, confirmed)
    sizes = sorted({max(round(size * multiple), search.least) for multiple in _CURVE})
    return Sizing(
        version=__version__,
        scenario=own.scenario.document(),
        trials=trials,
        seed=seed,
        goal=settings.goal,
        target_power=power,
        planned_size=size,
        planned_size_se=search.size_se,
        limited_by=limit,
        power=settings.power_of(confirmed),
        recommended_harmful=confirmed.recommended_harmful,
        curve=[Point(planned_size=each, power=search.curve.power_at(each)) for each in sizes],
        confirmation=confirmed,
        designs=candidates,
        advice=list(advice(design, candidates, limit)),
        warnings=[*world.warnings, *confirmed.warnings],
    )


def _own_design(
    scenario: Scenario, allocation: str | None, analysis: str | None, control_floor: float | None
) -> Variant:
    sweep = {} if control_floor is None else {"control_floor": [control_floor]}
    [own] = variants(
        scenario, [allocation] if allocation else [], [analysis] if analysis else [], sweep
    )
    if not ANALYSES[own.analyses[0]].can_be_sized:
        *others, last = (name for name, each in ANALYSES.items() if each.can_be_sized)
        raise Invalid.at("analysis", f"expected {', '.join(others)} or {last}", analysis)
    is_fixed = ANALYSES[own.analyses[0]].is_fixed
    if sweep and own.scenario.design.allocation.method == "equal" and not is_fixed:
        raise Invalid.at("control_floor", "equal allocation has no floors; set a `ratio` instead")
    return own._replace(options={})


def _check(goal: str, power: float, trials: int, max_size: int) -> None:
    if goal not in get_args(Goal):
        raise Invalid.at("goal", "expected effect, or dose", goal)
    if not 0.1 <= power <= 0.99:
        raise Invalid.at("power", "expected a share from 0.1 to 0.99, such as 0.8", power)
    if trials < 20:
        raise Invalid.at("trials", "expected 20 or more, to tell a power from", trials)
    if not 10 <= max_size <= limits.LARGEST_SIZE:
        raise Invalid.at("max_size", f"expected 10 to {limits.LARGEST_SIZE:,}", max_size)


def _require_something_to_find(own: Variant, world: World, goal: str) -> None:
    design = own.scenario.design
    answers, primary = Answers.of(design, world), ANALYSES[own.analyses[0]].primary(design)
    responds = primary != "doses" and (answers.effects["efficacy"][answers.is_dose] > 0).any()
    if not (answers.works.any() or responds):
        message = "no dose beats the control by more than the margin, so no size has power"
        raise Invalid.at("truth", f"{message}; state the effects that the trial should find")
    if goal == "dose" and not answers.acceptable.any():
        message = "no dose reaches the target with its harm within the safety margin"
        raise Invalid.at("truth", f"{message}, so no size can find one; use --goal effect")


def _limit(search: Search, design: Design, confirmed: Result) -> Limit:
    first_look, analysis = design.monitoring.first_look, ANALYSES[confirmed.analysis]
    if analysis.is_fixed:
        return "arms" if design.planned_size == search.least else "power"
    if design.planned_size == search.least:
        return "first_look" if search.least == first_look else "arms"
    # With dropout, a trial needs a few more than its first look to reach it and have any verdict.
    barely_reached = confirmed.stop_n_quantiles["p90"] < 1.1 * first_look
    return "first_look" if barely_reached and not analysis.traits.bounded else "power"


def _fewer(trials: int) -> int:
    return min(trials, max(trials // 4, 200))


def _alternative(settings: Settings, variant: Variant, trials: int, chosen: int) -> Candidate:
    search = Search(settings, variant, chosen, trials)
    size, at_chosen = search.size, search.result_at(chosen, _fewer(trials))
    return _candidate(
        search, size, at_chosen, lambda of: search.curve.figure_at(size, of) if size else None
    )


def _candidate(
    search: Search,
    size: int | None,
    at_chosen: Result,
    at_own_size: Callable[[Callable[[Result], Figure | None]], Figure | None],
) -> Candidate:
    design = search.variant.scenario.design
    adapts = design.allocation.method != "equal"
    return Candidate(
        allocation=design.allocation.method,
        analysis=at_chosen.analysis,
        primary=at_chosen.primary,
        control_floor=design.floors[0] if adapts else None,
        ratio=None if adapts else design.ratio,
        planned_size=size,
        planned_size_se=search.size_se,
        recommended_harmful=at_own_size(lambda result: result.recommended_harmful),
        randomized_at_stop=at_own_size(lambda result: result.randomized_at_stop),
        weeks_to_stop=at_own_size(lambda result: result.weeks_to_stop),
        weeks_to_last_result=at_own_size(lambda result: result.weeks_to_last_result),
        regret=at_own_size(_regret),
        power_at_chosen_size=search.settings.power_of(at_chosen),
        regret_at_chosen_size=_regret(at_chosen),
    )


def _regret(result: Result) -> Figure:
    return next(iter(result.regret.values()))
