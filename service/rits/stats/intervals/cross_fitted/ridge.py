"""The paper's outcome model: weighted ridge regression with an intercept for each arm and a
shared slope. See docs/edition-1.md, "Methods guarded and published".
"""

import numpy as np

from rits.stats.arrays import Floats, dot
from rits.stats.intervals.moments import Moments, centred
from rits.stats.intervals.sample import Sample

# Constant or duplicated covariates must not make the system singular, even with `ridge: 0`.
_LEAST_PENALTY = 1e-8
_JITTER = 1e-13


def cross_fit(moments: Moments, ridge: float) -> Floats:
    """θ, (..., 2, K, d + 1): θ·z is a participant's residual from the other fold's fit."""
    sums = moments.weighted[..., ::-1, :, :, :]
    weight, totals = sums[..., 0, 0], sums[..., 0, 1:]
    means = totals / np.where(weight > 0, weight, 1)[..., None]

    # Removing each arm's means profiles out the intercepts.
    raw = sums[..., 1:, 1:].sum(axis=-3)
    scatter = raw - np.einsum("...ai,...aj->...ij", totals, means)
    system = scatter[..., :-1, :-1]
    diagonal = np.einsum("...ii->...i", system)
    diagonal += max(ridge, _LEAST_PENALTY) + _JITTER * np.einsum("...ii->...i", raw)[..., :-1]
    slope = np.empty_like(diagonal)
    slope[...] = np.linalg.solve(system, scatter[..., :-1, -1:])[..., 0]
    intercept = means[..., -1] - dot(means[..., :-1], slope[..., None, :])

    if not weight.all():
        # An arm that the fold has not seen borrows the others' average, in any units.
        centre = moments.centre[..., None, :]
        pooled = np.vecdot(weight, intercept + centre) / np.maximum(weight.sum(axis=-1), 1)
        intercept = np.where(weight > 0, intercept, pooled[..., None] - centre)

    theta = np.ones_like(sums[..., 0])
    theta[..., 0], theta[..., 1:-1] = -intercept, -slope[..., None, :]
    return theta


def residuals(sample: Sample, theta: Floats) -> Floats:
    """e, (n,), from the other fold's fit, for each of one trial's n results."""
    z, _ = centred(sample)
    residual: Floats = np.vecdot(theta[sample.fold, sample.arm], z)[sample.known]
    return residual


def predictions(sample: Sample, theta: Floats) -> Floats:
    """μ̂_a(x), (n, K), from the other fold's fit, for each of one trial's n results."""
    z, centre = centred(sample)
    by_fold = centre - z[sample.known, :-1] @ theta[..., :-1].mT
    predicted: Floats = by_fold[sample.fold[sample.known], np.arange(by_fold.shape[1])]
    return predicted


def no_model(moments: Moments) -> Floats:
    """The θ that predicts a score of zero, which turns AIPW into plain IPW."""
    theta = np.zeros_like(moments.plain[..., 0])
    theta[..., 0], theta[..., -1] = moments.centre[..., None, :], 1
    return theta
