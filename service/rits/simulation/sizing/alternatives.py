"""The plainer designs that a size is set beside."""

from collections.abc import Iterator
from fractions import Fraction

from rits.simulation.engine.analyses import AnalysisName
from rits.simulation.results.summary import Result
from rits.simulation.variants import Variant, variants, with_options

_CONTROL_FLOORS = (0.2, 0.3, 0.4)
_SAME_FLOOR = 0.025


def fixed_allocations(own: Variant, result: Result) -> Iterator[Variant]:
    """On equal arms, and with the share that the control has in this result of the design."""
    design = own.scenario.design
    analyses: list[AnalysisName] = [*own.analyses, "dunnett"]
    analyses += ["mcp_mod"] if len(design.curve_arms) > 2 else []
    is_fixed = design.allocation.method == "equal"
    same_share = design.ratio if is_fixed else _ratio_like(result)
    for ratio in dict.fromkeys([(1,) * len(design.arms), tuple(same_share)]):
        shares = dict(zip(design.arms, ratio, strict=True))
        scenario = with_options(own.scenario, method="equal", ratio=shares, blocks={"sizes": [1]})
        for analysis in dict.fromkeys(analyses):
            if not (is_fixed and list(ratio) == design.ratio and analysis in own.analyses):
                yield from variants(scenario, ["equal"], [analysis], {})


def other_floors(own: Variant) -> Iterator[Variant]:
    design = own.scenario.design
    control, *doses = design.floors
    for floor in sorted({min(doses), *_CONTROL_FLOORS}):
        is_new = design.allocation.method != "equal" and abs(floor - control) > _SAME_FLOOR
        if is_new and min(doses) <= floor < 0.95 - sum(doses):
            yield from variants(own.scenario, [], own.analyses, {"control_floor": [floor]})


def _ratio_like(result: Result) -> list[int]:
    """In small whole numbers, so that the blocks are short."""
    control, *others = (figure.value or 0 for figure in result.participants.values())
    each = Fraction(control * len(others) / max(sum(others), 1)).limit_denominator(2)
    return [min(max(each.numerator, 1), 100), *[each.denominator] * len(others)]
