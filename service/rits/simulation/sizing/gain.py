"""What a design would gain from `horizon` and from edition 2, by formula and with no simulation."""

from scipy.special import ndtri

from rits.design import Design
from rits.stats.intervals.horizon import boundary
from rits.stats.intervals.methods import METHODS

_POWER = 0.8


def horizon_gain(design: Design) -> str | None:
    """In words; None if the design uses `horizon`, or would gain nothing by it."""
    method, size = design.monitoring.method, design.planned_size
    alpha = design.monitoring.alpha / (len(design.arms) - 1)
    now = METHODS[method].final_radius(design, alpha)
    if now is None or size < design.monitoring.first_look:
        return None
    then = boundary.boundary_for(alpha, final_look=False).final
    enough = round(size * ((then + ndtri(_POWER)) / (now + ndtri(_POWER))) ** 2)
    if enough >= size:
        return None
    return (
        f"With `monitoring.method: horizon` the final intervals would be about "
        f"{1 - then / now:.0%} narrower than `{method}` gives, and about {enough} participants "
        f"would have the power that {size} have now. `rits size SCENARIO --analysis horizon` "
        "gives the size for your own scenario."
    )


def edition_gain(design: Design) -> str | None:
    """In words; None if the design is in edition 2."""
    if design.edition > 1:
        return None
    alpha = design.monitoring.alpha / len(design.dose_arms)
    now, then = (boundary.boundary_for(alpha, final_look=each).final for each in (False, True))
    gains = [f"final intervals about {1 - then / now:.0%} narrower than edition 1's `horizon`"]
    if len(design.dose_arms) > 1:
        needs = "" if design.doses else ", once it has `doses`"
        gains.append(f"MCP-Mod's test of a dose response, valid at every look{needs}")
    if design.covariates and design.allocation.method != "equal":
        gains.append("a steadier allocation, from slopes that the arms share")
    gains.append("and early visits, a `target` and `comparators`")
    return f"With `edition: 2` this design would gain {'; '.join(gains)}."
