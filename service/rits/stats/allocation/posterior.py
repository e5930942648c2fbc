"""Bayesian linear regression of a score on φ, for each endpoint and arm, with known noise.

This is the conjugate normal model. See docs/method.md, "Allocation".
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rits.design import Design
from rits.stats.arrays import Floats, dot

# Keeps the precision positive definite to rounding when large covariates are collinear.
_JITTER = 1e-14
_ROUNDINGS = 3 * 2.0**-53  # one covered every difference that benchmarks/rounding.py found


@dataclass(frozen=True)
class Prior:
    sums: Floats  # as if it were data: (endpoints, K, d, d + 1)
    noise_sd: Floats  # (endpoints, 1)

    @classmethod
    def of(cls, design: Design) -> Self:
        """The design's priors, on the score scale."""
        shape = (len(design.endpoints), len(design.arms), design.width)
        mean, sd = np.zeros(shape), np.full(shape, design.allocation.prior_sd)
        for e, name in enumerate(design.endpoints):
            for a, arm in enumerate(design.arms):
                if own := design.allocation.priors.get(arm, {}).get(name):
                    mean[e, a, : np.size(own.mean)] = own.mean
                    sd[e, a] = own.sd or design.allocation.prior_sd
        noise_sd = np.array([[endpoint.score_noise_sd] for endpoint in design.endpoints.values()])
        weight = (noise_sd[..., None] / sd)[..., None] ** 2
        sums = np.concatenate([weight * np.eye(design.width), weight * mean[..., None]], axis=-1)
        return cls(sums, noise_sd)


def term(phi: Floats, score: Floats) -> Floats:
    """One result's share of the sums: φφ' beside φ·score, (..., d, d + 1)."""
    both: Floats = np.concatenate([phi, score[..., None]], axis=-1)
    return phi[..., :, None] * both[..., None, :]


def predict(prior: Prior, sums: Floats, phi: Floats) -> tuple[Floats, Floats]:
    """The posterior mean and variance of each arm's expected score, (..., endpoints, K).

    `sums` is (..., endpoints, K, d, d + 1), each a total of terms, and `phi` is (..., d).

    With A = LL' the matrix of sums and b its last column, the mean is (L⁻¹φ)·(L⁻¹b) and the
    variance is σ²|L⁻¹φ|², which cannot round below zero. Both vectors are the last rows of one
    Cholesky factor, that of A bordered by b and φ.
    """
    d = phi.shape[-1]
    bordered = np.zeros((*sums.shape[:-2], d + 2, d + 2))  # only the lower triangle is read
    np.add(sums.mT, prior.sums.mT, out=bordered[..., : d + 1, :d])
    bordered[..., d + 1, :d] = phi[..., None, None, :]
    diagonal = bordered.reshape(-1, (d + 2) ** 2)[:, :: d + 3]
    diagonal *= 1 + _JITTER
    diagonal[:, d:] = 1e300  # any corner will do that keeps the whole positive definite
    solved = np.linalg.cholesky(bordered)[..., d:, :d]
    products = dot(solved, solved[..., 1:, :])
    return products[..., 0], prior.noise_sd**2 * products[..., 1]


def rounding_errors(prior: Prior, sums: Floats, phi: Floats) -> tuple[Floats, Floats]:
    """How far rounding may move each of `predict`'s answers, from the same arguments.

    A computed Cholesky factor is the exact one of a matrix whose entry (i, j) is off by a few
    roundings of s_i·s_j, where s² is the diagonal (its backward error). To first order, that moves
    φ′A⁻¹b by as many roundings of (s·|A⁻¹φ|)·(s·|A⁻¹b|), and φ′A⁻¹φ likewise.
    """
    total = sums + prior.sums
    s = np.sqrt(np.einsum("...ii->...i", total[..., :-1]))
    scaled = total[..., :-1] / (s[..., :, None] * s[..., None, :]) + _JITTER * np.eye(s.shape[-1])
    sides = np.stack([phi[..., None, None, :] / s, total[..., -1] / s], axis=-1)
    of_phi, of_b = np.moveaxis(np.abs(np.linalg.solve(scaled, sides)).sum(axis=-2), -1, 0)
    return _ROUNDINGS * of_phi * of_b, _ROUNDINGS * (prior.noise_sd * of_phi) ** 2


def accumulate(total: Floats, addends: Floats) -> Floats:
    """Add `addends`, along their first axis, to a total kept as a (sum, rounding error) pair.

    Knuth's two-sum keeps what plain addition drops, so taking back a slip of 1e9 leaves no trace.
    """
    terms, error = np.concatenate([total[:1], addends]), total[1]
    while (half := len(terms) // 2) > 0:
        left, right = terms[:half], terms[half : 2 * half]
        both = left + right
        kept = both - left
        error = error + ((left - (both - kept)) + (right - kept)).sum(axis=0)
        terms = np.concatenate([both, terms[-1:]]) if len(terms) % 2 else both
    return np.array([terms[0], error])
