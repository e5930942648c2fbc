"""The designs that a comparison or a sweep asks for."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple, get_args

from rits.design.options import AllocationMethod, AllocationOptions, MonitoringOptions
from rits.design.values import normalize_label, parse_number, suggest
from rits.errors import Invalid
from rits.simulation import limits
from rits.simulation.engine.analyses import ANALYSES, AnalysisName
from rits.simulation.scenario.document import Scenario

_SWEPT = (
    *("weight", "floor", "control_floor", "burn_in", "prior_sd", "update_every"),
    *("first_look", "alpha", "ridge", "futility_chance", "planned_size"),
)
_ALIASES = {"size": "planned_size", "obf": "obrien_fleming", "mcpmod": "mcp_mod"}


class Variant(NamedTuple):
    """Its analyses all read the same simulated trials."""

    scenario: Scenario
    options: dict[str, float]
    analyses: list[AnalysisName]


def variants(
    scenario: Scenario,
    allocations: Sequence[str],
    analyses: Sequence[str],
    sweep: Mapping[str, Sequence[float | str]],
) -> list[Variant]:
    plan, grid = _plan(scenario, allocations, analyses), _grid(sweep)
    if "weight" in grid and "rits" not in plan:
        raise Invalid.at("sweep.weight", "it changes only rits allocation, which is not simulated")
    plan = {method: wanted for method, wanted in plan.items() if wanted}
    limits.check_design_count(len(plan) * math.prod(map(len, grid.values())))
    found: list[Variant] = []
    for values in product(*grid.values()):
        options = dict(zip(grid, values, strict=True))
        for method, wanted in plan.items():
            changed = with_options(scenario, method=method, **options)
            found += _sharing_trials(changed, options, wanted)
    for variant in found:
        for analysis in variant.analyses:
            ANALYSES[analysis].check(variant.scenario.design)
            limits.check_work(variant.scenario, analysis)
    return found


def _plan(
    scenario: Scenario, allocations: Sequence[str], analyses: Sequence[str]
) -> dict[str, list[AnalysisName]]:
    """The analyses for each method of allocation."""
    design = scenario.design
    methods = _choose("allocation", allocations or [design.allocation.method], AllocationMethod)
    wanted = _choose("analysis", analyses or [design.monitoring.method], AnalysisName)
    plan = {method: [a for a in wanted if not ANALYSES[a].is_fixed] for method in methods}
    plan.setdefault("equal", []).extend(a for a in wanted if ANALYSES[a].is_fixed)
    return plan


def _grid(sweep: Mapping[str, Sequence[float | str]]) -> dict[str, list[float]]:
    grid: dict[str, list[float]] = {}
    for name, given in sweep.items():
        grid.setdefault(_one_of("sweep", name, _SWEPT), []).extend(_numbers(name, given))
    return grid


def _sharing_trials(
    scenario: Scenario, options: dict[str, float], analyses: list[AnalysisName]
) -> Iterator[Variant]:
    """Which doses are open can depend on the analysis, and then each needs trials of its own."""
    if not scenario.changes_arms:
        yield Variant(scenario, options, analyses)
        return
    for analysis in analyses:
        own = _with_every_arm_open(scenario) if ANALYSES[analysis].is_fixed else scenario
        yield Variant(own, options, [analysis])


def _with_every_arm_open(scenario: Scenario) -> Scenario:
    never_closed = scenario.changed(open_after={}, close_after={}, close_on_harm=False)
    return with_options(never_closed, closed_at_start=[])


def _one_of(field: str, given: str, known: Sequence[str]) -> str:
    name = normalize_label(given).replace("-", "_")
    if (name := _ALIASES.get(name, name)) not in known:
        raise Invalid.at(field, f"unknown; {suggest(name, known)}", given)
    return name


def _choose(field: str, given: Sequence[str], kind: Any) -> list[Any]:
    return list(dict.fromkeys(_one_of(field, name, get_args(kind)) for name in given))


def _numbers(name: str, values: Sequence[float | str]) -> list[float]:
    try:
        if numbers := [parse_number(value) for value in values]:
            return numbers
        raise ValueError("expected at least one value")
    except ValueError:
        raise Invalid.at(f"sweep.{name}", "expected numbers, such as 0.3,0.5", values) from None


def with_options(scenario: Scenario, **options: Any) -> Scenario:
    """A default that depends on an option, as the first look does on the size, follows it."""
    design, document = scenario.design, scenario.design.as_written()
    if (control_floor := options.pop("control_floor", None)) is not None:
        floors = [options.get("floor", own) for own in design.floors[1:]]
        options["floor"] = dict(zip(design.arms, [control_floor, *floors], strict=True))
    for name, value in options.items():
        if name in AllocationOptions.model_fields:
            document.setdefault("allocation", {})[name] = value
        elif name in MonitoringOptions.model_fields:
            document.setdefault("monitoring", {})[name] = value
        else:
            document[name] = value
    return scenario.with_design(document)
