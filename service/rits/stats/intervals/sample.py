"""A trial's data as the monitoring methods take them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rits.design import EndpointName
from rits.stats.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Sample:
    """One endpoint's data, with participants in sequence order along axis n."""

    phi: Floats  # (..., n, d)
    arm: Ints  # (..., n)
    q: Floats  # (..., n, K), as logged
    score: Floats  # the final result, (..., n), NaN where there is none
    sequence: Ints  # (n,)
    earlier: Floats | None = None  # the scores at the visits before the last, (..., n, visits − 1)

    @property
    def known(self) -> Bools:
        """Who has a final result, (..., n)."""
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

    def trial(self, index: Any) -> "Sample":
        """One trial of a batch, or some. With None, a batch of this one trial."""
        arrays = self.phi[index], self.arm[index], self.q[index], self.score[index]
        return Sample(*arrays, self.sequence, None if self.earlier is None else self.earlier[index])

    def first(self, count: int) -> "Sample":
        """The log cut off after `count` participants."""
        return Sample(
            self.phi[..., :count, :],
            self.arm[..., :count],
            self.q[..., :count, :],
            self.score[..., :count],
            self.sequence[:count],
            None if self.earlier is None else self.earlier[..., :count, :],
        )


@dataclass(frozen=True)
class LookData:
    """One trial at one look."""

    samples: Mapping[EndpointName, Sample]
    missing: Mapping[EndpointName, Bools]  # whose final result is declared missing, (n,)
    closed: bool = False
    excluded: int = 0  # those who were randomized, but are in no sample
    first_size: int | None = None  # the planned size before any amendment


def response(sample: Sample) -> tuple[Ints, Ints]:
    """The numbers with a result and randomized, each (..., K), up to the last with a result."""
    known, in_arm = sample.known, sample.in_arm
    return (in_arm & known[..., None]).sum(axis=-2), (in_arm & _due(known)[..., None]).sum(axis=-2)


def response_rates(in_arm: Bools, known: Bools) -> Floats:
    """r, (..., looks, K), from `in_arm`, (..., n, K), and who has a result, (..., looks, n)."""
    member = in_arm.astype(float)
    rates: Floats = (known @ member + 1) / (_due(known) @ member + 1)
    return rates


def observed_propensities(sample: Sample) -> Floats:
    """q̃, (..., n, K): the chance of each arm given that the result is in."""
    tilted = sample.q * response_rates(sample.in_arm, sample.known[..., None, :])
    q: Floats = tilted / tilted.sum(axis=-1, keepdims=True)
    return q


def _due(known: Bools) -> Bools:
    """Everyone up to the last participant with a result."""
    return np.logical_or.accumulate(known[..., ::-1], axis=-1)[..., ::-1]
