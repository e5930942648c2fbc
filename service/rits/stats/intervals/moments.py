"""The sums that a look needs. Every estimate and variance is a quadratic form in them."""

from dataclasses import dataclass

import numpy as np

from rits.stats.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Sample:
    """One endpoint's data at a look, with participants in sequence order along axis n."""

    phi: Floats  # (..., n, d)
    arm: Ints  # (..., n)
    q: Floats  # (..., n, K), as logged
    score: Floats  # (..., n), NaN where there is no result
    sequence: Ints  # (n,)

    @property
    def known(self) -> Bools:
        """Who has a result, (..., n)."""
        return ~np.isnan(self.score)

    @property
    def fold(self) -> Ints:
        """For cross-fitting: 0 for even sequence numbers and 1 for odd, (n,)."""
        return self.sequence % 2

    @property
    def in_arm(self) -> Bools:
        """(..., n, K)"""
        member: Bools = self.arm[..., None] == np.arange(self.q.shape[-1])
        return member

    def trial(self, index: int) -> "Sample":
        """One trial of a batch."""
        arrays = self.phi[index], self.arm[index], self.q[index], self.score[index]
        return Sample(*arrays, self.sequence)

    def first(self, count: int) -> "Sample":
        """The log cut off after `count` participants."""
        return Sample(
            self.phi[..., :count, :],
            self.arm[..., :count],
            self.q[..., :count, :],
            self.score[..., :count],
            self.sequence[:count],
        )


@dataclass(frozen=True)
class Moments:
    """Sums by fold and arm of zz', where z = (φ, score − centre) and w = 1/q̃(own arm)."""

    plain: Floats  # Σ zz', (..., 2, K, d + 1, d + 1)
    weighted: Floats  # Σ w·zz'
    squared: Floats  # Σ w²·zz'
    inverse: Floats  # Σ 1/q̃(a) over everyone, (..., K)
    centre: Floats  # what was taken off each arm's scores, (..., K)


def response(sample: Sample) -> tuple[Ints, Ints]:
    """The numbers with a result and randomized, each (..., K), up to the last with a result."""
    known, in_arm = sample.known, sample.in_arm
    due = np.logical_or.accumulate(known[..., ::-1], axis=-1)[..., ::-1]
    return (in_arm & known[..., None]).sum(axis=-2), (in_arm & due[..., None]).sum(axis=-2)


def response_rates(sample: Sample, known: Bools) -> Floats:
    """r, (looks, K), for one trial whose results at each look are `known`, (looks, n)."""
    in_arm = sample.in_arm.astype(float)
    last = (known * np.arange(1, known.shape[1] + 1)).max(axis=1)
    randomized = np.vstack([np.zeros(in_arm.shape[1]), in_arm.cumsum(axis=0)])[last]
    rates: Floats = (known @ in_arm + 1) / (randomized + 1)
    return rates


def observed_propensities(sample: Sample) -> Floats:
    """q̃, (..., n, K): the chance of each arm given that the result is in."""
    analysed, randomized = response(sample)
    tilted = sample.q * ((analysed + 1) / (randomized + 1))[..., None, :]
    q: Floats = tilted / tilted.sum(axis=-1, keepdims=True)
    return q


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
