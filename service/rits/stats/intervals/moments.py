"""The sums that a cross-fitted look needs. Each estimate and variance is a form in them."""

from dataclasses import dataclass

import numpy as np

from rits.stats.arrays import Bools, Floats
from rits.stats.intervals.sample import Sample, observed_propensities


@dataclass(frozen=True)
class Moments:
    """Sums by fold and arm of zz', where z = (φ, score − centre) and w = 1/q̃(own arm)."""

    plain: Floats  # Σ zz', (..., 2, K, d + 1, d + 1)
    weighted: Floats  # Σ w·zz'
    squared: Floats  # Σ w²·zz'
    inverse: Floats  # Σ 1/q̃(a) over everyone, (..., K)
    centre: Floats  # what was taken off each arm's scores, (..., K)


def centred(sample: Sample) -> tuple[Floats, Floats]:
    """z, (..., n, d + 1), which is zero without a result, and each arm's centre, (..., K).

    Intercepts are unpenalised, so centring changes no result. It keeps squares from cancelling.
    """
    known = sample.known[..., None]
    score = np.where(sample.known, sample.score, 0)
    analysed = sample.in_arm & known
    centre = np.vecmat(score, analysed.astype(float)) / np.maximum(analysed.sum(axis=-2), 1)
    y = score - np.take_along_axis(centre, sample.arm, axis=-1)
    z = np.concatenate([sample.phi, y[..., None]], axis=-1) * known
    x = z[..., 1:-1]
    x -= known * x.sum(axis=-2, keepdims=True) / np.maximum(known.sum(axis=-2, keepdims=True), 1)
    return z, centre


def moments(sample: Sample, among: Bools | None = None) -> Moments:
    """The moments of everyone with a result, or of those `among` them, (..., n)."""
    z, centre = centred(sample)
    counted = sample.known if among is None else sample.known & among
    q = observed_propensities(sample)
    inverse = np.divide(1, q, out=np.zeros_like(q), where=(q > 0) & counted[..., None])
    own = np.take_along_axis(inverse, sample.arm[..., None], axis=-1)[..., 0]

    in_fold = sample.fold == np.arange(2)[:, None]
    weights = np.stack([counted, own, own**2])[..., None, :] * in_fold  # (3, ..., 2, n)
    by_arm = []
    for arm in range(q.shape[-1]):
        # Only the rows that some trial in the batch gave to this arm take part.
        member = sample.arm == arm
        rows = member.any(axis=tuple(range(member.ndim - 1)))
        mine = (z[..., rows, :] * member[..., rows, None])[..., None, :, :]
        by_arm.append((mine.mT * weights[..., None, rows]) @ mine)
    plain, weighted, squared = np.stack(by_arm, axis=-3)
    return Moments(plain, weighted, squared, inverse.sum(axis=-2), centre)
