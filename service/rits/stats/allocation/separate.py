"""Model `separate`: a Bayesian linear regression for each endpoint and arm, with known noise.

This is the paper's conjugate normal model. See docs/edition-1.md, "Separate allocation".
"""

from functools import cached_property

import numpy as np

from rits.design import EndpointName
from rits.stats.allocation.model import JITTER, ROUNDINGS, AllocationModel
from rits.stats.arrays import Floats, dot


class Separate(AllocationModel):
    version = 1

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.design.endpoints), self.design.width, self.design.width + 1

    def term(self, endpoint: EndpointName, phi: Floats, scores: Floats) -> Floats:
        """φφ′ beside φ·score, from the final result."""
        both = np.concatenate([phi, scores[..., -1:]], axis=-1)
        both = np.where(np.isnan(scores[..., -1:]), 0, both)
        products: Floats = phi[..., :, None] * both[..., None, :]
        return products

    def predict(self, sums: Floats, phi: Floats) -> tuple[Floats, Floats]:
        """With A = LL′ the matrix of sums and b its last column, the mean is (L⁻¹φ)·(L⁻¹b) and the
        variance is σ²|L⁻¹φ|², which cannot round below zero. Both vectors are the last rows of one
        Cholesky factor, that of A bordered by b and φ.
        """
        d = phi.shape[-1]
        bordered = np.zeros((*sums.shape[:-2], d + 2, d + 2))  # only the lower triangle is read
        np.add(sums.mT, self._prior.mT, out=bordered[..., : d + 1, :d])
        bordered[..., d + 1, :d] = phi[..., None, None, :]
        diagonal = bordered.reshape(-1, (d + 2) ** 2)[:, :: d + 3]
        diagonal *= 1 + JITTER
        diagonal[:, d:] = 1e300  # any corner will do that keeps the whole positive definite
        solved = np.linalg.cholesky(bordered)[..., d:, :d]
        products = dot(solved, solved[..., 1:, :])
        return products[..., 0], self._noise_sd**2 * products[..., 1]

    def rounding_errors(self, sums: Floats, phi: Floats) -> tuple[Floats, Floats]:
        """A computed Cholesky factor is the exact one of a matrix whose entry (i, j) is off by a
        few roundings of s_i·s_j, where s² is the diagonal (its backward error). To first order,
        that moves φ′A⁻¹b by as many roundings of (s·|A⁻¹φ|)·(s·|A⁻¹b|), and φ′A⁻¹φ likewise.
        """
        total = sums + self._prior
        s = np.sqrt(np.einsum("...ii->...i", total[..., :-1]))
        scaled = total[..., :-1] / (s[..., None] * s[..., None, :]) + JITTER * np.eye(s.shape[-1])
        sides = np.stack([phi[..., None, None, :] / s, total[..., -1] / s], axis=-1)
        of_phi, of_b = np.moveaxis(np.abs(np.linalg.solve(scaled, sides)).sum(axis=-2), -1, 0)
        return ROUNDINGS * of_phi * of_b, ROUNDINGS * (self._noise_sd * of_phi) ** 2

    @cached_property
    def _noise_sd(self) -> Floats:
        """(endpoints, 1)"""
        return np.array([[endpoint.score_noise_sd] for endpoint in self.design.endpoints.values()])

    @cached_property
    def _prior(self) -> Floats:
        """The design's priors as if they were data, (endpoints, K, d, d + 1)."""
        design = self.design
        shape = (len(design.endpoints), len(design.arms), design.width)
        mean, sd = np.zeros(shape), np.full(shape, design.allocation.prior_sd)
        for e, name in enumerate(design.endpoints):
            for a, arm in enumerate(design.arms):
                if own := design.allocation.priors.get(arm, {}).get(name):
                    mean[e, a, : np.size(own.mean)] = own.mean
                    sd[e, a] = own.sd or design.allocation.prior_sd
        weight = (self._noise_sd[..., None] / sd)[..., None] ** 2
        return np.concatenate([weight * np.eye(design.width), weight * mean[..., None]], axis=-1)
