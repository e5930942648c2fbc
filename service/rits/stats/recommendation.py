"""The dose to take forward. See docs/method.md, "The recommended dose"."""

import numpy as np

from rits.design import Design
from rits.stats import flags
from rits.stats.arrays import Bools, Floats, Ints
from rits.stats.intervals.results import Effects, Intervals

_ROUNDING = 1e-12  # on the score scale


def recommended_dose(
    design: Design,
    efficacy: Effects,
    safety: Intervals | None,
    utility: Floats,
    safety_signal: Bools,
    is_open: Bools,
) -> Ints:
    """Its index among the doses, (...), or `flags.NO_WINNER`. Of equals, the first.

    The arrays are (..., K − 1). `utility` holds the estimates of the utility contrasts, or of
    efficacy's if there is no safety endpoint. `safety_signal` marks the doses flagged by the
    safety endpoint's events. Leave out of `is_open` any dose flagged by reported adverse events.
    """
    contrasts, margin = efficacy.contrasts, design.efficacy.score_margin
    eligible = contrasts.lower > margin
    if design.monitoring.primary == "trend":
        eligible |= flags.trend_shown(efficacy)[..., None] & (contrasts.estimate > margin)
    eligible &= is_open & ~np.isnan(utility) & ~ruled_out(design, safety, safety_signal, is_open)
    worth = np.where(eligible, utility, -np.inf)
    best = worth + _ROUNDING >= worth.max(axis=-1, keepdims=True)
    return np.where(eligible.any(axis=-1), best.argmax(axis=-1), flags.NO_WINNER)


def ruled_out(
    design: Design, safety: Intervals | None, safety_signal: Bools, is_open: Bools
) -> Bools:
    """The doses that the safety endpoint rules out, (..., K − 1), by `harm` or by its signal."""
    if design.safety is None or safety is None:
        return safety_signal
    margin = design.safety.score_margin
    # A mild side effect can be certain and still tolerable.
    tolerable = (design.safety.type == "binary") & (safety.estimate >= -margin)
    return flags.harm(safety, margin, is_open) | (safety_signal & ~tolerable)
