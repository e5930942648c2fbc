"""The headline's sentences on whether the drug works."""

from collections.abc import Iterator

from rits.schemas.looks import Estimate, Look, MeasureLook, ShapesTest
from rits.trial.monitoring.headline import progress, safety, words


def benefit(measure: MeasureLook, contrast: Estimate) -> tuple[float, float, float] | None:
    """The estimate and bounds, signed so that more is better; None without an interval."""
    estimate, lower, upper = contrast.estimate, contrast.lower, contrast.upper
    if estimate is None or lower is None or upper is None:
        return None
    return (estimate, lower, upper) if measure.better == "higher" else (-estimate, -upper, -lower)


def shown_to_work(look: Look) -> list[str]:
    """The open doses whose efficacy interval is wholly past the margin."""
    return [
        each.arm
        for each in progress.open_doses(look, "efficacy")
        if (found := benefit(look.efficacy, each)) and found[1] > (look.efficacy.margin or 0)
    ]


def flags(look: Look) -> Iterator[str]:
    if look.stop.efficacy:
        yield from _works(look)
    if look.stop.futility:
        lead = "Consider stopping for futility" if progress.running(look) else "Futility"
        yield f"{lead}: {_futile(look)}."


def p_value_so_far(look: Look) -> Iterator[str]:
    """Unless it has passed, when the efficacy flag gives it."""
    test = look.efficacy.shapes
    if look.primary == "shapes" and test and not test.withheld and not look.stop.efficacy:
        yield f"The test of a dose response gives {_p_value(test)}."


def _works(look: Look) -> Iterator[str]:
    unsafe = safety.flagged(look)
    # Stopping for efficacy is advised only when there is a dose to take forward.
    advise = progress.running(look) and look.stop.recommended not in (None, *unsafe)
    lead = "Consider stopping for efficacy" if advise else "Efficacy"
    if look.primary == "shapes" and look.efficacy.shapes:
        yield f"{lead}: a dose response is shown ({_p_value(look.efficacy.shapes)})."
        yield "That shows that the drug has an effect, and not which dose to use."
    elif look.primary == "trend":
        yield f"{lead}: the response improves with dose."
    else:
        proven = shown_to_work(look)
        if clear := [dose for dose in proven if dose not in unsafe]:
            yield f"{lead}: {words.are(clear)} {_better(look)}."
        if flagged := [dose for dose in proven if dose in unsafe]:
            yield f"{words.are(flagged)} {_better(look)} on efficacy, but flagged for safety."


def _futile(look: Look) -> str:
    if not look.traits.predicts:
        return f"no open dose is {_better(look)}"
    foreseen = look.status != "closed" and progress.to_come(look) > 0
    if look.primary == "doses":
        return f"no open dose is {'likely to be ' * foreseen}shown {_better(look)}"
    subject = "a trend with dose" if look.primary == "trend" else "a dose response"
    return f"{subject} is {'unlikely to be' if foreseen else 'not'} shown"


def p_values(test: ShapesTest) -> tuple[str, str]:
    """The p-value after its = or <, and the one needed, with digits that tell them apart."""
    p, needed = test.p_value or 0, test.needed or 0
    for places in range(4, 9):
        least = 10**-places
        if needed >= 10 * least and round(p, places) != round(needed, places):
            return f"{'<' if p < least else '='} {max(p, least):.{places}f}", f"{needed:.{places}f}"
    return f"= {p:.3g}", f"{needed:.3g}"


def _p_value(test: ShapesTest) -> str:
    p, needed = p_values(test)
    return f"one-sided p {p}, where this look needs less than {needed}"


def _better(look: Look) -> str:
    than = f"better than {words.control(look)}"
    if margin := look.efficacy.margin:
        return f"{than} by more than the margin ({words.amount(look.efficacy, margin)})"
    return than
