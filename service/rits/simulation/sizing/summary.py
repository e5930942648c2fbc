"""What a search for the planned size finds, and what that means for the choice of design."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import Field

from rits.design import Design
from rits.design.options import AllocationMethod
from rits.schemas.base import Reply
from rits.simulation.engine.analyses import Analysis
from rits.simulation.results.summary import Figure, Result


class Point(Reply):
    planned_size: int
    power: Figure


class Candidate(Reply):
    """One design at the size that it needs. Regret is in utility, or else in efficacy."""

    allocation: AllocationMethod
    analysis: Analysis
    control_floor: float | None
    planned_size: int | None = Field(description="None if `max_size` is too few.")
    planned_size_se: float | None
    randomized_at_stop: Figure | None
    weeks_to_stop: Figure | None
    regret: Figure | None
    power_at_chosen_size: Figure
    regret_at_chosen_size: Figure

    @property
    def label(self) -> str:
        floor = "" if self.control_floor is None else f", control floor {self.control_floor:g}"
        return f"{self.allocation}, {self.analysis}{floor}"


class Sizing(Reply):
    version: str
    scenario: dict[str, Any]
    trials: int
    seed: int
    target_power: float
    planned_size: int
    planned_size_se: float | None
    power: Figure = Field(description="At `planned_size`, in fresh trials.")
    curve: list[Point]
    confirmation: Result = Field(description="Everything else about those fresh trials.")
    designs: list[Candidate] = Field(description="The scenario's own design comes first.")
    advice: list[str]
    warnings: list[str]


def advice(design: Design, candidates: Sequence[Candidate]) -> Iterator[str]:
    own, *others = candidates
    if own.analysis != "dunnett" and own.planned_size == design.monitoring.first_look:
        yield (
            f"The first look, at {own.planned_size} results, already has this power. A smaller "
            "trial needs an earlier `first_look`; check its miscoverage with rits simulate."
        )
    for other in others:
        if other.analysis == "dunnett":
            yield from _against_one_look(own, other)
        elif other.allocation == "equal":
            yield _against_equal(own, other)
    floors = [each for each in others if each.control_floor and _needs_fewer(each, own)]
    if best := min(floors, key=lambda each: each.planned_size or 0, default=None):
        yield (
            f"A control floor of {best.control_floor:g} would cut the size to {best.planned_size}, "
            f"with a regret of {_value(best.regret):.3g} against {_value(own.regret):.3g}."
        )


def _against_equal(own: Candidate, equal: Candidate) -> str:
    if equal.planned_size is None:
        return "Adapting serves you better: equal allocation did not reach this power."
    facts = (
        f"Equal allocation needs {equal.planned_size} participants against {own.planned_size}, "
        f"and its regret is {_value(equal.regret):.3g} against {_value(own.regret):.3g}."
    )
    spares_participants = _has_less_regret(own, equal)
    if not spares_participants and not _needs_fewer(own, equal):
        ahead = _needs_fewer(equal, own) or _has_less_regret(equal, own)
        verdict = "better here" if ahead else "as well, within Monte Carlo error"
        return f"Equal allocation serves you {verdict}, and it is simpler to run. {facts}"
    if _needs_fewer(equal, own):
        return f"Equal allocation serves you better if the smallest trial is your aim. {facts}"
    if _has_less_regret(equal, own):
        return f"Adapting gives the smaller trial, but treats its participants less well. {facts}"
    return f"Adapting serves you better. {facts}"


def _against_one_look(own: Candidate, fixed: Candidate) -> Iterator[str]:
    if fixed.planned_size is None:
        return
    expected = _value(own.randomized_at_stop)
    verdict = (
        "so looking early saves participants if the effects are as stated"
        if expected < fixed.planned_size
        else "so the fixed design is the smaller trial; choose it unless you need early looks"
    )
    yield (
        f"A fixed design with one Dunnett test needs {fixed.planned_size}. This design plans for "
        f"{own.planned_size} and randomizes {expected:.0f} on average before it stops, {verdict}."
    )


def _needs_fewer(one: Candidate, other: Candidate) -> bool:
    """By more than Monte Carlo error."""
    error = math.hypot(one.planned_size_se or 0, other.planned_size_se or 0)
    return (one.planned_size or math.inf) + 2 * error < (other.planned_size or math.inf)


def _has_less_regret(one: Candidate, other: Candidate) -> bool:
    """By more than Monte Carlo error, most of which is the error in the sizes."""
    errors = [
        _value(each.regret) * (each.planned_size_se or 0) / (each.planned_size or 1)
        for each in (one, other)
    ]
    errors += [each.regret.se or 0 for each in (one, other) if each.regret]
    return _value(one.regret) + 2 * math.hypot(*errors) < _value(other.regret)


def _value(figure: Figure | None) -> float:
    return math.nan if figure is None or figure.value is None else figure.value
