"""The designs that a comparison or a sweep asks for."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple, get_args

from rits.design import parse_design
from rits.design.options import AllocationMethod
from rits.design.values import normalize_label, parse_number, suggest
from rits.errors import Invalid
from rits.simulation.looks import Analysis
from rits.simulation.scenario import Scenario

_SECTIONS = {
    "weight": "allocation",
    "floor": "allocation",
    "burn_in": "allocation",
    "prior_sd": "allocation",
    "update_every": "allocation",
    "first_look": "monitoring",
    "alpha": "monitoring",
    "ridge": "monitoring",
    "planned_size": None,
}
_ALIASES = {"size": "planned_size", "obf": "obrien_fleming"}


class Variant(NamedTuple):
    """Its analyses all read the same simulated trials."""

    scenario: Scenario
    options: dict[str, float]
    analyses: list[Analysis]


def variants(
    scenario: Scenario,
    allocations: Sequence[str],
    analyses: Sequence[str],
    sweep: Mapping[str, Sequence[float | str]],
) -> Iterator[Variant]:
    design = scenario.design
    methods = _choose("allocation", allocations or [design.allocation.method], AllocationMethod)
    wanted = _choose("analysis", analyses or [design.monitoring.method], Analysis)
    # Differences in means are biased under adaptive allocation, so the baseline has its own.
    plan = {method: [a for a in wanted if a != "obrien_fleming"] for method in methods}
    if "obrien_fleming" in wanted:
        plan.setdefault("equal", []).append("obrien_fleming")

    grid: dict[str, list[float]] = {}
    for name, given in sweep.items():
        grid.setdefault(_one_of("sweep", name, list(_SECTIONS)), []).extend(_numbers(name, given))
    if "weight" in grid and "rits" not in plan:
        raise Invalid.at("sweep.weight", "it changes only rits allocation, which is not simulated")
    for values in product(*grid.values()):
        options = dict(zip(grid, values, strict=True))
        for method, its_analyses in plan.items():
            if its_analyses:
                yield Variant(_changed(scenario, method, options), options, its_analyses)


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


def _changed(scenario: Scenario, method: str, options: dict[str, float]) -> Scenario:
    document = scenario.design.document()
    document["allocation"]["method"] = method
    for name, value in options.items():
        (document[section] if (section := _SECTIONS[name]) else document)[name] = value
    return scenario.model_copy(update={"design": parse_design(document)})
