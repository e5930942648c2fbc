"""Analysis of covariance: one intercept an arm, shared slopes, and one variance."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rits.stats.arrays import Bools, Floats, Ints
from rits.stats.intervals.moments import Moments


@dataclass(frozen=True)
class Ancova:
    count: Floats  # of results, (..., K)
    means: Floats  # adjusted to one value of the covariates, (..., K)
    covariance: Floats  # of those means, over the variance, (..., K, K)
    variance: Floats  # of the residuals, (...)
    freedom: Ints  # (...)
    varies: Bools  # the residuals are more than rounding, (...)

    @classmethod
    def of(cls, moments: Moments) -> Self:
        sums = moments.plain.sum(axis=-4)
        count, totals = sums[..., 0, 0], sums[..., 0, 1:]
        means = totals / np.maximum(count, 1)[..., None]
        raw = sums[..., 1:, 1:].sum(axis=-3)
        within = raw - totals.mT @ means
        inverse, rank = _pseudo_inverse(within[..., :-1, :-1], raw[..., :-1, :-1])
        slope = np.matvec(inverse, within[..., :-1, -1])
        residual = within[..., -1, -1] - np.vecdot(slope, within[..., :-1, -1])
        freedom = np.rint(count.sum(axis=-1) - (count > 0).sum(axis=-1) - rank).astype(np.intp)
        features = means[..., :-1]
        adjusted = moments.centre + means[..., -1] - np.matvec(features, slope)
        variance, varies = residual / np.maximum(freedom, 1), residual > 1e-13 * raw[..., -1, -1]
        own = np.eye(count.shape[-1]) / np.maximum(count, 1)[..., None]
        covariance = own + features @ inverse @ features.mT
        return cls(count, adjusted, covariance, variance, freedom, varies)

    def contrast(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """The estimates and variances, (..., m), for rows that sum to zero, (..., m, K)."""
        leverage = np.vecdot(coefficients @ self.covariance, coefficients)
        return np.matvec(coefficients, self.means), self.variance[..., None] * leverage


def _pseudo_inverse(scatter: Floats, raw: Floats) -> tuple[Floats, Floats]:
    """With its rank, since a feature may be constant or repeat another, in any units."""
    size = np.sqrt(np.einsum("...ii->...i", raw))
    size = np.where(size > 0, size, 1)
    scale = size[..., :, None] * size[..., None, :]
    values, vectors = np.linalg.eigh(scatter / scale)
    kept = values > 1e-11
    reciprocal = np.divide(1, values, out=np.zeros_like(values), where=kept)
    return (vectors * reciprocal[..., None, :]) @ vectors.mT / scale, kept.sum(axis=-1)
