"""The outcome model's ridge equations, solved one arm at a time.

M is block-diagonal but for the shared terms, so twenty arms with fifty features need no large
inverse. A participant enters only through v = (1, x, u), of length p.
"""

import numpy as np

from rits.stats.arrays import Floats, dot

OWN_SLOPE_PENALTIES = np.array([1e9, 20, 2, 0.05])  # λ
_INTERCEPT_PENALTY = 0.01
_SHARED_PENALTY = 10.0
_JITTER = 1e-14  # keeps the system positive definite to rounding when covariates are huge


class NormalEquations:
    """Arrays lead with (looks, λ, K), where looks run over trials too.

    With D_a the penalised sums of an arm's own terms (1, x), R_a what is left of the shared terms
    (x, u) once those are fitted, and S the Schur complement, z(a)′M⁻¹z(c) is v′Hv for
    H = R_a′S⁻¹R_c, plus D_a⁻¹ when a is c.
    """

    def __init__(self, sums: Floats) -> None:
        p = sums.shape[-2]
        d, u = p - 2, p - 1
        total = sums.sum(axis=1)
        n = np.maximum(total[:, 0, :1], 1)
        mean = total[:, 0] / n
        mean[:, 0] = 1
        self._mean = mean[:, :p]
        # Penalising a centred intercept is adding a light observation at the mean to each arm.
        sums = (sums + _INTERCEPT_PENALTY * (mean[:, :p, None] * mean[:, None])[:, None])[:, None]

        own = sums[..., :u, :u].repeat(len(OWN_SLOPE_PENALTIES), axis=1)
        slopes = np.einsum("...ii->...i", own)[..., 1:]
        penalty = OWN_SLOPE_PENALTIES[:, None, None] + _JITTER * slopes
        slopes += penalty
        self._own_inverse = _inverse(own)
        fitted = self._own_inverse @ sums[..., :u, u:]  # u and y, on the arm's own terms

        # Written so, the rows for x subtract nothing, and lose no digits at either extreme of λ.
        left = np.zeros((*own.shape[:-1], p))
        left[..., :d, :u] = penalty[..., None] * self._own_inverse[..., 1:, :]
        left[..., d, :u], left[..., d, u] = -fitted[..., 0], 1
        self._left = left.mT.reshape(*own.shape[:2], -1, d + 1)  # each R_a′, one under another
        reduced = self._left.mT @ sums[..., 1:].reshape(len(sums), 1, -1, sums.shape[-1] - 1)
        schur, sides = reduced[..., : d + 1], reduced[..., d + 1 :]
        diagonal = np.einsum("...ii->...i", schur)
        diagonal[..., :d] += _SHARED_PENALTY
        # As if u were divided by its sd. That is 1/2 or more, unless there is only one result.
        spread = np.maximum(total[:, u, u, None] / n - mean[:, u, None] ** 2, 0.25)
        diagonal[..., d] += _SHARED_PENALTY * spread
        self._solved = self._left @ _inverse(schur)  # each R_a′S⁻¹

        coefficients = (self._solved @ sides).reshape(*own.shape[:3], p, -1)
        coefficients[..., :u, :] += fitted[..., 1:]
        self.coefficients = np.ascontiguousarray(coefficients.transpose(4, 0, 1, 2, 3))

    def influence(self, arm: int) -> Floats:
        """H for each arm against this one, (looks, λ, K, p, p)."""
        p = self._mean.shape[-1]
        forms = self._left @ self._solved[:, :, arm * p : (arm + 1) * p].mT
        forms = forms.reshape(*forms.shape[:2], -1, p, p)
        forms[:, :, arm, :-1, :-1] += self._own_inverse[:, :, arm]
        return forms

    def intercept_variance(self) -> Floats:
        """Each arm's own H at the mean participant, (looks, λ, K)."""
        (looks, p), shape = self._mean.shape, self._own_inverse.shape[:3]
        mean = self._mean[:, None, None]
        left, solved = (
            mean @ each.reshape(looks, -1, p, p - 1) for each in (self._left, self._solved)
        )
        pairs = (mean[..., :-1].mT * mean[..., :-1]).reshape(looks, -1, 1)
        own = self._own_inverse.reshape(looks, -1, (p - 1) ** 2) @ pairs
        variance: Floats = (dot(left, solved) + own).reshape(shape)
        return variance


def _inverse(matrices: Floats) -> Floats:
    """Of positive definite matrices, by Gauss–Jordan elimination, which needs no pivoting here.

    On thousands of tiny matrices this is several times quicker than `np.linalg.inv`.
    """
    size = matrices.shape[-1]
    work = matrices.reshape(-1, size, size).transpose(1, 2, 0).copy()
    for k in range(size):
        pivot, column = 1 / work[k, k], work[:, k].copy()
        work[:, k], work[k, k], column[k] = 0, 1, 0
        work[k] *= pivot
        work -= column[:, None] * work[k]
    return np.ascontiguousarray(work.transpose(2, 0, 1)).reshape(matrices.shape)
