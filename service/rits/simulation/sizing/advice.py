"""What the sizes mean for the choice of design. A gap within Monte Carlo error is no finding."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rits.design import Design
from rits.simulation.engine.analyses import ANALYSES
from rits.simulation.results.summary import Figure
from rits.simulation.sizing.summary import Candidate, Limit


class _Estimate(NamedTuple):
    value: float
    se: float

    def is_below(self, other: "_Estimate") -> bool:
        return self.value + 2 * math.hypot(self.se, other.se) < other.value


def advice(design: Design, candidates: Sequence[Candidate], limit: Limit) -> Iterator[str]:
    """`design` is the first candidate's, at the size that it needs."""
    own, *others = candidates
    yield from _what_binds(design, own, limit)
    # Showing a dose response takes fewer people than showing that one dose works.
    alike = [each for each in others if (each.primary == "doses") == (own.primary == "doses")]
    if ANALYSES[own.analysis].is_fixed:
        return
    if one_look := [each for each in alike if ANALYSES[each.analysis].is_fixed]:
        yield _against_one_look(own, one_look)
    fixed = [each for each in alike if each.ratio and each.analysis == own.analysis]
    if fixed and not own.ratio:
        yield _against_fixed_allocation(own, min(fixed, key=_size))
    floors = [each for each in alike if not each.ratio and _size(each).is_below(_size(own))]
    if best := min(floors, key=_size, default=None):
        yield f"A {best.shares} would make the trial smaller. {_facts(own, best)}"


def _what_binds(design: Design, own: Candidate, limit: Limit) -> Iterator[str]:
    if limit == "first_look":
        yield (
            f"`first_look`, which is {design.monitoring.first_look}, sets this size, and the power "
            "does not. A smaller trial needs an earlier first look. Check its error rates with "
            "rits simulate."
        )
    if limit == "arms":
        yield "The number of arms sets this size, and the power does not. Check the scenario's sd."
    if own.primary == "doses" and (margin := design.efficacy.margin):
        yield (
            "A dose must be shown to beat the margin of "
            f"{design.efficacy.amount(margin, design.efficacy.unit)}, which raises the size. If "
            "that is only the benefit you hope for, make it the `target` of an edition 2 design."
        )
    if not own.ratio and design.burn_in >= design.planned_size:
        yield f"At this size the trial never adapts, as its burn-in is {design.burn_in}."


def _against_one_look(own: Candidate, fixed: Sequence[Candidate]) -> str:
    name = "Dunnett's test" if own.primary == "doses" else "MCP-Mod"
    needs = " and ".join(f"{each.size_text} on {each.shares}" for each in fixed)
    best, randomized = min(map(_size, fixed)), _at_its_size(own, own.randomized_at_stop)
    planned = _compare(_size(own), best)
    saving = ", so looking early saves participants if the effects are as stated"
    return (
        f"{name} asks the same question at one look, and needs {needs}. Against the "
        f"{'smaller' if len(fixed) > 1 else 'fixed'} trial, this design plans for {planned}, and "
        f"by its stop it has on average randomized {_compare(randomized, best)}"
        f"{saving if randomized.is_below(best) else ''}."
    )


def _compare(one: _Estimate, other: _Estimate) -> str:
    if one.is_below(other):
        return "fewer"
    return "more" if other.is_below(one) else "as many, within Monte Carlo error"


def _against_fixed_allocation(own: Candidate, fixed: Candidate) -> str:
    if fixed.planned_size is None:
        return "Adapting serves you better: no fixed allocation reached this power."
    name = f"Fixed allocation on {fixed.shares}"
    sizes = _size(own), _size(fixed)
    regrets = _at_its_size(own, own.regret), _at_its_size(fixed, fixed.regret)
    fewer, kinder = (mine.is_below(its) for mine, its in (sizes, regrets))
    more, harsher = (its.is_below(mine) for mine, its in (sizes, regrets))
    if fewer and harsher:
        verdict = "Adapting gives the smaller trial, but treats its participants less well"
    elif more and kinder:
        verdict = f"{name} gives the smaller trial, but treats its participants less well"
    elif fewer or kinder:
        verdict = f"Adapting {_gains(fewer, kinder)} than fixed allocation on {fixed.shares}"
    elif more or harsher:
        verdict = f"{name} {_gains(more, harsher)} than adapting, and is simpler to run"
    else:
        verdict = (
            f"{name} does as well as adapting, within Monte Carlo error, and is simpler to run"
        )
    return f"{verdict}. {_facts(own, fixed)}"


def _gains(in_size: bool, in_regret: bool) -> str:
    gains = ["needs fewer participants"] * in_size + ["treats participants better"] * in_regret
    return " and ".join(gains)


def _facts(own: Candidate, other: Candidate) -> str:
    regrets = [_at_its_size(each, each.regret).value for each in (other, own)]
    return (
        f"With {other.shares} the size is {other.size_text} against {own.size_text}, and the "
        f"regret is {regrets[0]:.3g} against {regrets[1]:.3g}."
    )


def _size(candidate: Candidate) -> _Estimate:
    return _Estimate(candidate.planned_size or math.inf, candidate.planned_size_se or 0)


def _at_its_size(candidate: Candidate, figure: Figure | None) -> _Estimate:
    """A total over participants. Most of its error comes from the error in the size."""
    if figure is None or figure.value is None:
        return _Estimate(math.nan, 0)
    size = _size(candidate)
    return _Estimate(figure.value, math.hypot(figure.se or 0, figure.value * size.se / size.value))
