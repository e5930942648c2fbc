"""Model `pooled`: one regression for all the arms, on each participant's latest visit.

The arms share their slopes until the data show that they differ: four ridge fits, whose penalties λ
on an arm's own slopes range from prohibitive to slight, are averaged by their posterior
probabilities. See docs/method.md, "Allocation".

A participant's row is u = (own, shared, y). `own` is o·φ, for their arm's block; `shared` is an
indicator for each visit, and then x. An arm's sums are Σuu′.
"""

from functools import cached_property

import numpy as np
from scipy.special import softmax

from rits.design import EndpointName
from rits.stats.allocation.model import JITTER, ROUNDINGS, AllocationModel
from rits.stats.arrays import Floats

_OWN_SLOPE_PENALTIES = np.array([1e6, 20, 2, 0.05])  # λ
_PRIOR_WEIGHTS = np.array([4.0, 1, 1, 1])
_VISIT_PENALTY, _SLOPE_PENALTY, _EFFECT_PENALTY = 0.001, 1.0, 1.0
_PRIOR_RESULTS = 8  # what the design's `noise_sd` is worth
# A score beyond this is a slip. Its square would cost the sums digits that no correction restores.
_LARGEST_SCORE = 1e6
_PERTURBATIONS, _SAFETY_FACTOR = 8, 4


class Pooled(AllocationModel):
    version = 3

    @property
    def shape(self) -> tuple[int, int, int]:
        size = 2 * self.design.width + self._visits
        return len(self.design.endpoints), size, size

    def term(self, endpoint: EndpointName, phi: Floats, scores: Floats) -> Floats:
        known = ~np.isnan(scores)
        latest = np.where(known, np.arange(known.shape[-1]), 0).max(axis=-1, keepdims=True)
        own = np.array(self.design.onset(endpoint))[latest] * phi
        y = np.take_along_axis(scores, latest, axis=-1).clip(-_LARGEST_SCORE, _LARGEST_SCORE) - 0.5
        u = np.concatenate([own, latest == np.arange(self._visits), phi[..., 1:], y], axis=-1)
        u = np.where(np.isnan(y), 0, u)
        products: Floats = u[..., :, None] * u[..., None, :]
        return products

    def predict(self, sums: Floats, phi: Floats) -> tuple[Floats, Floats]:
        """Each arm's own columns are eliminated first, which leaves a system in the shared ones.

        The matrices are small and many, so their rows and columns lead and the batch comes last:
        b runs over participants and endpoints.
        """
        batch, (arms, size, _), d = sums.shape[:-3], sums.shape[-3:], phi.shape[-1]
        sums = sums.reshape(-1, arms, size, size).T[..., None, :]  # (size, size, K, 1, b)
        phi = np.broadcast_to(phi[..., None, :], (*batch, d)).reshape(-1, d).T
        own_penalty, shared_penalty = self._penalties
        fits = (len(_OWN_SLOPE_PENALTIES), phi.shape[-1])  # (λ, b)

        # With LL′ an arm's own block of M, its rows become L⁻¹ times (shared, y, φ).
        own = np.empty((d, size + 1, arms, *fits))
        own[:, :-1], own[:, -1] = sums[:d], phi[:, None, None]
        log_ratio = _eliminate(own, own_penalty[:, None, :, None]).sum(axis=0)
        of_data, of_phi = own[:, d:-1], own[:, -1]

        # What the arms' blocks leave of (shared, y). Beside it goes a column for each arm, in which
        # the elimination turns y's entry into φ′β for that arm.
        total = sums[d:, d:].sum(axis=2)
        rest = np.empty((size - d, size - d + arms, *fits))
        rest[:, :-arms] = total - np.einsum("dikmb,djkmb->ijmb", of_data, of_data)
        rest[:, -arms:] = np.einsum("dikmb,dkmb->ikmb", of_data, of_phi)
        log_ratio += _eliminate(rest, shared_penalty[:, None, None])  # log(|M|/|P|), (λ, b)
        means, unexplained = rest[-1, -arms:], np.maximum(rest[-1, -arms - 1], 0)

        n = np.einsum("vvmb->b", total[: self._visits, : self._visits])
        s = unexplained + _PRIOR_RESULTS * np.resize(self._noise_variance, len(n))
        nu = n + _PRIOR_RESULTS
        weights = softmax(np.log(_PRIOR_WEIGHTS)[:, None] - (log_ratio + nu * np.log(s)) / 2, 0)
        variances = s / nu * np.einsum("dkmb,dkmb->kmb", of_phi, of_phi)
        mean, variance = ((each * weights).sum(axis=1).T for each in (means, variances))
        return mean.reshape(*batch, arms), variance.reshape(*batch, arms)

    def rounding_errors(self, sums: Floats, phi: Floats) -> tuple[Floats, Floats]:
        """Elimination is exact for sums whose entry (i, j) is off by a few roundings of s_i·s_j,
        where s² is the diagonal. So see how far some such errors move the answers.
        """
        s = np.sqrt(np.abs(np.einsum("...ii->...i", sums)))
        scale, rng = ROUNDINGS * s[..., :, None] * s[..., None, :], np.random.default_rng(0)
        plain, moves = np.array(self.predict(sums, phi)), []
        for _ in range(_PERTURBATIONS):
            noise = rng.standard_normal(sums.shape)
            moves.append(np.abs(self.predict(sums + scale * (noise + noise.mT), phi) - plain))
        mean_error, variance_error = _SAFETY_FACTOR * np.max(moves, axis=0)
        return mean_error, variance_error

    @cached_property
    def _visits(self) -> int:
        """An endpoint with fewer visits has empty columns, which change nothing."""
        return max(endpoint.visit_count for endpoint in self.design.endpoints.values())

    @cached_property
    def _noise_variance(self) -> Floats:
        return np.array([each.score_noise_sd**2 for each in self.design.endpoints.values()])

    @cached_property
    def _penalties(self) -> tuple[Floats, Floats]:
        """On an arm's own columns, (d, λ), and on the shared ones."""
        own = np.tile(_OWN_SLOPE_PENALTIES, (self.design.width, 1))
        own[0] = _EFFECT_PENALTY
        counts = [self._visits, self.design.width - 1]
        return own, np.repeat([_VISIT_PENALTY, _SLOPE_PENALTY], counts)


def _eliminate(rows: Floats, penalties: Floats) -> Floats:
    """Penalise the first columns of a symmetric system, and eliminate them as Cholesky does.

    `rows` is (rows, columns, …), and is changed in place. The answer, (…), is the log of the
    penalised block's determinant over that of its penalties.
    """
    log_ratio = np.zeros(rows.shape[2:])
    least = [penalty + JITTER * np.abs(rows[k, k]) for k, penalty in enumerate(penalties)]
    for k, penalty in enumerate(penalties):
        pivot = np.maximum(rows[k, k], 0) + least[k]  # rounding may have taken it below zero
        log_ratio += np.log(pivot / penalty)
        row = rows[k, k + 1 :]
        row /= np.sqrt(pivot)
        rows[k + 1 :, k + 1 :] -= row[: len(rows) - k - 1, None] * row
    return log_ratio
