"""The line C(0.8 + 0.2t) that Brownian motion passes by t = 1 with a set chance.

The chance of crossing a line is the Bachelier–Lévy formula. See docs/method.md, "Intervals".
"""

from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import betaln, log_ndtr, ndtr, stdtrit

from rits.stats.arrays import Floats

_START, _SLOPE = 0.8, 0.2
_LEAST_LOG_TAIL = -200.0  # beyond this, on the way to underflow, work in logs


@lru_cache(maxsize=256)
def critical_value(alpha: float) -> float:
    """C, for which the line is passed, upward or downward, with chance `alpha`/2 each way."""

    def excess(c: float) -> float:
        reflected = np.exp(-2 * _START * _SLOPE * c * c) * ndtr((_SLOPE - _START) * c)
        return float((ndtr(-c) + reflected) / (alpha / 2) - 1)

    return float(brentq(excess, 0, 12, xtol=1e-14))


def quantile(critical: Floats, t: Floats, freedom: Floats) -> Floats:
    """Student's t quantile at the normal tail beyond the line. The arguments broadcast.

    `t` and `freedom` are above 0. The answer is infinite if no double is large enough.
    """
    # A study of many trials asks for the same few quantiles again and again, and they are slow.
    pairs = critical * (_START + _SLOPE * t) / np.sqrt(t) + 1j * freedom
    distinct, place = np.unique(pairs, return_inverse=True)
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


def chance(critical: Floats, t: Floats, z: Floats) -> Floats:
    """The chance that a statistic which is `z` at `t` ≤ 1 ends past the line. All broadcast.

    This is predictive power under a flat prior on the effect.
    """
    lead = z - critical * np.sqrt(t)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(t < 1, ndtr(lead / np.sqrt(1 - t)), np.heaviside(lead, 0))
