"""How many standard errors a look needs, so that all the looks together keep their alpha.

Before the end, the boundary is the line C(0.8 + 0.2t) for Brownian motion, whose chance of being
crossed is the Bachelier–Lévy formula. See docs/method.md, "The boundary".
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import betaln, log_ndtr, ndtr, ndtri, stdtrit

from rits.stats.arrays import Floats

_START, _SLOPE = 0.8, 0.2
_KEPT_FOR_THE_END = 0.9  # of alpha, when there is a final look
_LEAST_LOG_TAIL = -200.0  # beyond this, on the way to underflow, work in logs


@dataclass(frozen=True)
class Boundary:
    line: float  # C
    final: float  # z₁, the normal quantile at t = 1

    def normal_quantile(self, t: Floats) -> Floats:
        """What a statistic must pass at information `t`, which is above 0."""
        return np.where(t == 1, self.final, self.line * (_START + _SLOPE * t) / np.sqrt(t))

    def chance(self, z: Floats, t: Floats, end: Floats) -> Floats:
        """The chance that a statistic which is `z` at `t` is past the boundary at `end`.

        This is predictive power under a flat prior on the effect.
        """
        done = t / end
        lead = z - self.normal_quantile(end) * np.sqrt(done)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(done < 1, ndtr(lead / np.sqrt(1 - done)), np.heaviside(lead, 0))


@lru_cache(maxsize=256)
def boundary_for(alpha: float, final_look: bool) -> Boundary:
    """The boundary that is passed, upward or downward, with chance `alpha`/2 each way.

    With a `final_look`, most of that is kept for t = 1. Without one, the line runs to the end.
    """

    def final(line: float) -> float:
        return -float(ndtri(_KEPT_FOR_THE_END * alpha / 2)) if final_look else line

    def excess(line: float) -> float:
        # Either the motion ends above z₁, or it crosses the line and then ends below z₁.
        z = final(line)
        crosses_and_returns = np.exp(-2 * _START * _SLOPE * line**2) * ndtr(z - 2 * _START * line)
        return float((ndtr(-z) + crosses_and_returns) / (alpha / 2) - 1)

    line = float(brentq(excess, 0, 12, xtol=1e-14))
    return Boundary(line, final(line))


def student_quantile(normal_quantile: Floats, freedom: Floats) -> Floats:
    """Student's t quantile with the same tail. It is infinite if no double is large enough."""
    # A study of many trials asks for the same few quantiles again and again, and they are slow.
    distinct, place = np.unique(normal_quantile + 1j * freedom, return_inverse=True)
    log_tail, freedom = log_ndtr(-distinct.real), distinct.imag
    far = log_tail < _LEAST_LOG_TAIL
    z = np.empty(len(distinct))
    z[~far] = -stdtrit(freedom[~far], np.exp(log_tail[~far]))
    z[far] = _far_quantile(log_tail[far], freedom[far])
    return z[place]


def _far_quantile(log_tail: Floats, freedom: Floats) -> Floats:
    """Solve for z in logs, from the hypergeometric series of the incomplete beta function.

    With x = ν/(ν + z²), the tail is x^(ν/2)·(1 − x)^(−1/2)·(1 − s + 3s² − …)/(ν·B(ν/2, 1/2)),
    where s is about 1/z². Here z is above 19, so three terms are enough.
    """
    constant = log_tail + np.log(freedom) + betaln(freedom / 2, 0.5)
    log_x = 2 * constant / freedom
    for _ in range(6):
        rest = -np.expm1(log_x)
        s = np.exp(log_x) / (rest * (freedom + 2))
        series = 1 - s + 3 * s * s * (freedom + 2) / (freedom + 4)
        log_x = 2 * (constant + np.log(np.sqrt(rest) / series)) / freedom
    with np.errstate(over="ignore"):
        z: Floats = np.sqrt(freedom * np.expm1(-log_x))
    return z
