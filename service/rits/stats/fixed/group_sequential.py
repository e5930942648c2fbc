"""The classical baseline: O'Brien–Fleming repeated intervals for differences in means."""

from functools import lru_cache

import numpy as np
from scipy.integrate import simpson
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, stdtrit

from rits.stats.arrays import Floats
from rits.stats.intervals.moments import Moments
from rits.stats.intervals.results import Intervals, Withheld

_GRID = 1201
_NEGLIGIBLE = 1e-20


@lru_cache(maxsize=32)
def obrien_fleming_bounds(fractions: tuple[float, ...], alpha: float) -> tuple[float, ...]:
    """One-sided z bounds at these information fractions, by Lan–DeMets spending."""
    spent = 2 * ndtr(ndtri(alpha / 2) / np.sqrt(fractions))
    bounds = []
    # Where Brownian motion may be without having crossed: points, and the mass at each.
    points, mass = np.zeros(1), np.ones(1)
    rule = simpson(np.eye(_GRID))
    for t, step, share in zip(
        fractions, np.diff(fractions, prepend=0), np.diff(spent, prepend=0), strict=True
    ):
        sd = np.sqrt(step)
        if share < _NEGLIGIBLE:
            bound = float(-ndtri(max(share, 1e-300)))
        else:
            bound = brentq(_excess, 0, 12, args=(points / sd, mass, np.sqrt(t) / sd, share))
        bounds.append(bound)
        grid, spacing = np.linspace(-7, min(bound, 12), _GRID, retstep=True)
        grid, spacing = grid * np.sqrt(t), spacing * np.sqrt(t)
        density = np.exp(-0.5 * ((grid[:, None] - points) / sd) ** 2) @ mass
        points, mass = grid, density * rule * spacing / (sd * np.sqrt(2 * np.pi))
    return tuple(bounds)


def _excess(bound: float, points: Floats, mass: Floats, scale: float, share: float) -> float:
    return float(mass @ ndtr(points - bound * scale) / share - 1)


def repeated_intervals(moments: Moments, bounds: Floats) -> Intervals:
    """Each dose minus the control, (..., looks, K − 1). `bounds` has one z for each look.

    Each arm's variance is estimated, so z gives way to Student's t with the same tail.
    """
    plain = moments.plain.sum(axis=-4)
    count, total, squares = plain[..., 0, 0], plain[..., 0, -1], plain[..., -1, -1]
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = total / count
        variance = (squares - total * mean) / (count * (count - 1))
        parts = (variance, count - 1, 1e-13 * squares / count**2)
        variance, freedom, noise = (each[..., 1:] + each[..., :1] for each in parts)
        quantile = -stdtrit(freedom, ndtr(-bounds)[:, None])
    mean += moments.centre
    estimate = mean[..., 1:] - mean[..., :1]
    withheld = np.select(
        [np.minimum(count[..., 1:], count[..., :1]) < 2, variance <= noise],
        [Withheld.TOO_FEW_RESULTS, Withheld.NO_VARIATION],
        Withheld.NO,
    )
    radius = quantile * np.sqrt(np.where(withheld == Withheld.NO, variance, np.nan))
    n = np.broadcast_to(count.sum(axis=-1, keepdims=True), estimate.shape)
    return Intervals(n, estimate, estimate - radius, estimate + radius, withheld)
