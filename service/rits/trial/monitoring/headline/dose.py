"""The headline's sentences on which dose to use, and on how well that is known."""

import math
from collections.abc import Iterator

from rits.schemas.looks import Look, Measure
from rits.trial.monitoring.headline import progress, safety, words
from rits.trial.monitoring.headline.efficacy import benefit, shown_to_work


def recommendation(look: Look) -> Iterator[str]:
    if (dose := look.stop.recommended) is None:
        if why := _why_none(look):
            yield f"No dose is recommended{why}."
        return
    yield f"The recommended dose is {dose}."
    if dose not in shown_to_work(look):
        test = "trend" if look.primary == "trend" else "dose response"
        yield f"That rests on the {test} and on its estimate: it is not itself shown to work."
    if look.edition >= 2:
        yield from _how_well_known(look, dose)
    if dose in look.stop.signal:
        within = "is within the margin" if look.safety and look.safety.margin else "is nil"
        yield f"It has a safety signal, but its estimated harm {within}."


def _how_well_known(look: Look, dose: str) -> Iterator[str]:
    estimate, lower, upper = _benefits(look, "efficacy")[dose]
    # Two figures of the interval's half-width are as many as the data bear.
    digits = 1 - math.floor(math.log10((upper - lower) / 2))
    best, least, most = (
        words.amount(look.efficacy, round(each, digits) + 0.0) for each in (estimate, lower, upper)
    )
    against = ""
    if target := look.efficacy.target:
        against = f" The target is {words.amount(look.efficacy, target)}."
    yield f"Its estimated benefit is {best}, and could be from {least} to {most}.{against}"
    if others := look.indistinguishable:
        yield f"The choice is uncertain: the data cannot tell it from {words.names(others)}."
    found = _benefits(look, "safety").get(dose)
    if look.safety and look.safety.margin and not (found and found[1] >= -look.safety.margin):
        yield "Harm beyond the safety margin is not ruled out."


def _why_none(look: Look) -> str | None:
    proven = shown_to_work(look)
    if look.edition >= 2 and look.stop.efficacy:
        return _why_none_is_acceptable(look)
    if proven and look.edition == 1:
        if set(proven) <= set(safety.flagged(look)):
            return ": each that is shown to work has a safety flag"
        return ", for want of safety results"
    if look.stop.efficacy:
        return f": no open dose free of safety flags {_works(look)}"
    if progress.running(look):
        return None
    if look.edition >= 2 and look.primary != "doses":
        return ": no dose response is shown"
    return ": no open dose is shown to work"


def _why_none_is_acceptable(look: Look) -> str:
    margin, target = look.efficacy.margin or 0, look.efficacy.target or 0
    goal = f"reaches the target ({words.amount(look.efficacy, target)})"
    goal = goal if target > margin else _works(look)
    benefits, which = _benefits(look, "efficacy"), "open dose with an interval"
    if look.primary == "doses":
        benefits = {dose: benefits[dose] for dose in shown_to_work(look)}
        which = "dose that is shown to work"
    enough = {dose for dose, (best, *_) in benefits.items() if best > margin and best >= target}
    if not enough:
        return f": by its estimate, no {which} {goal}"
    unknown = {each.arm for each in progress.open_doses(look, "utility") if each.estimate is None}
    if (enough & unknown) - set(safety.flagged(look)):
        return ", for want of safety results"
    has_margin = look.safety and look.safety.margin
    harm = ", or an estimated harm beyond the margin" if has_margin else ""
    return f": each that would otherwise serve has a safety flag{harm}"


def _works(look: Look) -> str:
    return "is past the margin" if look.efficacy.margin else f"beats {words.control(look)}"


def _benefits(look: Look, name: Measure) -> dict[str, tuple[float, float, float]]:
    """Of the open doses that have an interval."""
    return {
        each.arm: found
        for each in progress.open_doses(look, name)
        if (found := benefit(look.measures()[name], each))
    }
