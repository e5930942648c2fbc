"""The dose to take forward. See docs/method.md, "The recommended dose"."""

import numpy as np

from rits.design import Design
from rits.stats import flags
from rits.stats.arrays import Bools, Floats, Ints
from rits.stats.dose_response.curve import covariance_of_means
from rits.stats.intervals.results import Analysis, Effects, Intervals

_ROUNDING = 1e-12  # on the score scale


def recommended_dose(
    design: Design,
    efficacy: Effects,
    safety: Intervals | None,
    utility: Floats,
    safety_signal: Bools,
    is_open: Bools,
) -> Ints:
    """Its index among the contrasts, (...), or `flags.NO_WINNER`. Of equals, the first.

    The arrays are (..., K − 1). `utility` holds the estimates of the utility contrasts, or of
    efficacy's if there is no safety endpoint. `safety_signal` marks the doses flagged by the
    safety endpoint's events. Leave out of `is_open` any dose flagged by reported adverse events.
    """
    eligible = _works(design, efficacy) & flags.open_doses(design, is_open) & ~np.isnan(utility)
    eligible &= ~ruled_out(design, safety, safety_signal, is_open)
    if design.has_target:
        eligible &= _reaches_target(design, efficacy.contrasts) & ~looks_harmful(design, safety)
    worth = np.where(eligible, utility, -np.inf)
    best = worth + _ROUNDING >= worth.max(axis=-1, keepdims=True)
    return np.where(eligible.any(axis=-1), best.argmax(axis=-1), flags.NO_WINNER)


def indistinguishable(utility: Analysis, best: int) -> Bools:
    """The other arms that one look cannot tell from the `best`, (K − 1,). It is descriptive.

    They have intervals, and their utility is within two standard errors of that dose's.
    """
    contrasts = utility.effects.contrasts
    close = ~np.isnan(contrasts.lower)
    if not close[best]:
        return np.zeros_like(close)
    close[best] = False
    for other in np.flatnonzero(close):
        pair = np.array([best, other]) + 1
        s = covariance_of_means(utility.pseudo_outcomes[:, pair], utility.mean_variance[pair])
        gap = contrasts.estimate[best] - contrasts.estimate[other]
        close[other] = gap**2 <= 4 * (s[0, 0] + s[1, 1] - 2 * s[0, 1])
    return close


def ruled_out(
    design: Design, safety: Intervals | None, safety_signal: Bools, is_open: Bools
) -> Bools:
    """The doses that the safety endpoint rules out, (..., K − 1), by `harm` or by its signal."""
    if design.safety is None or safety is None:
        return safety_signal
    # A mild side effect can be certain and still tolerable.
    tolerable = design.safety.is_rate & (safety.estimate >= -design.safety.score_margin)
    return flags.harm(design, safety, is_open) | (safety_signal & ~tolerable)


def _reaches_target(design: Design, contrasts: Intervals) -> Bools:
    """The doses with an interval whose estimated benefit reaches the target, (..., K − 1)."""
    target = design.efficacy.score_target
    return (contrasts.estimate + _ROUNDING >= target) & ~np.isnan(contrasts.lower)


def looks_harmful(design: Design, safety: Intervals | None) -> Bools:
    """The doses whose estimated harm is past a safety margin above 0, (..., K − 1)."""
    if design.safety is None or safety is None or not design.safety.margin:
        return np.zeros(len(design.arms) - 1, dtype=bool)
    return safety.estimate + _ROUNDING < -design.safety.score_margin


def _works(design: Design, efficacy: Effects) -> Bools:
    """A dose's own interval shows it, or else its estimate does once a dose response is shown."""
    contrasts, margin = efficacy.contrasts, design.efficacy.score_margin
    by_itself, primary = contrasts.lower > margin, flags.primary(design, efficacy)
    if primary == "doses":
        return by_itself
    test = efficacy.shapes if primary == "shapes" else None
    shown = test.shown if test else flags.trend_shown(efficacy)
    by_response = shown[..., None] & (contrasts.estimate > margin)
    return by_response if design.has_target else by_response | by_itself
