"""Augmented inverse-propensity-weighted estimates and their variances, from moments.

A pseudo-outcome is a prediction plus, in the participant's own arm, a weighted residual:
g(a) = μ̂_a(x) + 1{A = a}·e/q̃(a). A mean averages g(a); a contrast averages g(a) − g(control).
See docs/method.md, "Estimates".
"""

from dataclasses import dataclass

import numpy as np

from rits.stats.arrays import Bools, Floats, dot
from rits.stats.intervals.moments import Moments


@dataclass(frozen=True)
class Estimates:
    """Each field is (..., K) for means and (..., K − 1) for contrasts."""

    n: Floats
    estimate: Floats  # NaN until each arm involved has a result and neither fold is empty
    sample_variance: Floats  # v
    design_variance: Floats  # v_d: what the logged propensities imply
    enough: Bools  # each arm involved has two results in each fold
    rounding: Floats  # a variance no larger than this is zero


class Aipw:
    """The sums that means and contrasts share. Arrays by fold are (..., 2, K) or (..., 2, 1).

    `theta` is the outcome model, as `ridge.cross_fit` gives it.
    """

    def __init__(self, moments: Moments, theta: Floats) -> None:
        self._moments, self._theta = moments, theta
        self._count = moments.plain[..., 0, 0]
        self._size = self._count.sum(axis=-1, keepdims=True)
        self._n = self._size.sum(axis=-2)
        self._intercept = -theta[..., 0]
        self._sum = dot(moments.weighted[..., 0, :], theta)  # Σ w·e
        self._squares = _form(theta, moments.squared, theta)  # Σ (w·e)²
        errors = _form(theta, moments.plain, theta).sum(axis=(-2, -1))[..., None]
        self._implied = errors * moments.inverse / np.maximum(self._n, 1) ** 2
        # Rounding enters through the sums of squares, and through the scores themselves.
        self._rounding = 1e-13 * moments.squared[..., -1, -1].sum(axis=-2) / np.maximum(self._n, 1)
        self._rounding += (1e-14 * moments.centre) ** 2

    def contrasts(self) -> Estimates:
        """Each dose minus the control, (..., K − 1)."""
        # The slope is shared, so within a fold μ̂_a − μ̂_control is one number.
        return self._estimates(
            centre=_against_control(self._moments.centre, np.subtract),
            level=_against_control(self._intercept, np.subtract),
            level_scatter=0.0,
            total=_against_control(self._sum, np.subtract),
            squares=_against_control(self._squares, np.add),
            implied=_against_control(self._implied, np.add),
            fewest=_against_control(self._count.min(axis=-2), np.minimum),
            results=_against_control(self._count.sum(axis=-2), np.minimum),
            rounding=_against_control(self._rounding, np.add),
        )

    def means(self) -> Estimates:
        """Each arm's mean, (..., K)."""
        slope = -self._theta[..., :1, :].copy()
        slope[..., 0] = slope[..., -1] = 0
        everyone = self._moments.plain.sum(axis=-3, keepdims=True)
        trend = dot(everyone[..., 0, :], slope) / np.maximum(self._size, 1)
        scatter = _form(slope, everyone, slope) - self._size * trend**2
        together = _form(slope, self._moments.weighted, self._theta) - trend * self._sum
        return self._estimates(
            centre=self._moments.centre,
            level=self._intercept + trend,
            level_scatter=scatter,
            total=self._sum,
            squares=self._squares + 2 * together + scatter,
            implied=self._implied,
            fewest=self._count.min(axis=-2),
            results=self._count.sum(axis=-2),
            rounding=self._rounding,
        )

    def _estimates(
        self,
        *,
        centre: Floats,
        level: Floats,
        level_scatter: Floats | float,
        total: Floats,
        squares: Floats,
        implied: Floats,
        fewest: Floats,
        results: Floats,
        rounding: Floats,
    ) -> Estimates:
        """In each fold f is `level`, the mean prediction, plus a rest with these sums."""
        size, n = self._size, np.maximum(self._n, 1)
        mean_level = (size * level).sum(axis=-2) / n
        estimate = centre + mean_level + total.sum(axis=-2) / n
        within = (squares - total**2 / np.maximum(size, 1)) / np.maximum(size - 1, 1)
        scatter = level_scatter + size * (level - mean_level[..., None, :]) ** 2
        exists = (results > 0) & (size.min(axis=-2) > 0)
        return Estimates(
            n=np.broadcast_to(self._n, estimate.shape),
            estimate=np.where(exists, estimate, np.nan),
            sample_variance=within.mean(axis=-2),
            design_variance=scatter.sum(axis=-2) / np.maximum(n - 1, 1) + implied,
            enough=fewest >= 2,
            rounding=rounding,
        )


def _form(left: Floats, matrix: Floats, right: Floats) -> Floats:
    return dot(left, dot(matrix, right[..., None, :]))


def _against_control(by_arm: Floats, combine: np.ufunc) -> Floats:
    combined: Floats = combine(by_arm[..., 1:], by_arm[..., :1])
    return combined
