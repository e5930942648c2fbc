"""Bayesian linear regression of a score on φ, for each endpoint and arm, with known noise."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rits.design import Design
from rits.stats.arrays import Floats, Ints

# Keeps the precision positive definite to rounding when large covariates are collinear.
_JITTER = 1e-14


@dataclass(frozen=True)
class Prior:
    mean: Floats  # (endpoints, K, d)
    precision: Floats  # (endpoints, K, d)
    noise_variance: Floats  # (endpoints, K)

    @classmethod
    def of(cls, design: Design) -> Self:
        shape = (len(design.endpoints), len(design.arms), design.width)
        mean, sd = np.zeros(shape), np.full(shape, design.allocation.prior_sd)
        noise = np.empty(shape[:2])
        for e, (name, endpoint) in enumerate(design.endpoints.items()):
            noise[e] = endpoint.score_noise_sd
            for a, arm in enumerate(design.arms):
                if own := design.allocation.priors.get(arm, {}).get(name):
                    mean[e, a, : np.size(own.mean)] = own.mean
                    sd[e, a] = own.sd or design.allocation.prior_sd
        return cls(mean, 1 / sd**2, noise**2)

    def for_arms(self, arms: Ints) -> "Prior":
        """One row for each entry of `arms`: (len(arms), endpoints, …)."""
        parts = (self.mean, self.precision, self.noise_variance)
        return Prior(*(part.swapaxes(0, 1)[arms] for part in parts))


@dataclass(frozen=True)
class Posterior:
    """Covariance root'·root and mean root'·location, so that no variance can round below zero."""

    root: Floats  # (..., d, d)
    location: Floats  # (..., d)

    def predict(self, phi: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of the expected score at `phi`, which broadcasts to (..., d)."""
        direction = np.matvec(self.root, phi)
        return np.vecdot(direction, self.location), np.vecdot(direction, direction)


def term(phi: Floats, score: Floats) -> Floats:
    """One result's share of the sums: φφ' beside φ·score, (..., d, d + 1)."""
    both: Floats = np.concatenate([phi, score[..., None]], axis=-1)
    return phi[..., :, None] * both[..., None, :]


def update(prior: Prior, sums: Floats) -> Posterior:
    """The posterior given `sums`, (..., d, d + 1), each a total of terms."""
    scaled = sums / prior.noise_variance[..., None, None]
    precision = scaled[..., :-1]
    diagonal = np.einsum("...ii->...i", precision)
    diagonal += prior.precision + _JITTER * diagonal
    root = np.linalg.inv(np.linalg.cholesky(precision))
    return Posterior(root, np.matvec(root, scaled[..., -1] + prior.precision * prior.mean))


def accumulate(total: Floats, addend: Floats) -> Floats:
    """Add to a total kept as a (sum, rounding error) pair along its first axis.

    Knuth's two-sum keeps what plain addition drops, so taking back a slip of 1e9 leaves no trace.
    """
    high, low = total
    new = high + addend
    kept = new - high
    return np.array([new, low + ((high - (new - kept)) + (addend - kept))])
