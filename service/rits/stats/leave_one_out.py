"""The outcome model of method `horizon`: an average of four ridge fits, each leaving one out.

Each arm has an intercept and its own slopes γ_a, which a penalty λ draws toward shared slopes β;
all arms share a drift in the sequence number. See docs/method.md, "The outcome model". Leaving
one out needs no refit (the Sherman–Morrison formula), and the system is solved one arm at a time
through the Schur complement of the shared terms.

Every quantity is a linear or quadratic form in a participant's v = (1, x, u), of length p, so
the small matrices are worked out for each look, and the participants enter by matrix products.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rits.stats.arrays import Bools, Floats, Ints

_OWN_SLOPE_PENALTIES = np.array([1e9, 20, 2, 0.05])  # λ
_INTERCEPT_PENALTY = 0.01
_SHARED_PENALTY = 10.0
_JITTER = 1e-14  # keeps the system positive definite to rounding when covariates are huge
_LEAST_SLACK = 1e-14  # 1 − leverage, which rounding could otherwise take to zero
_FLOATS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Fit:
    """Where a look has no result for a participant, the residual is 0."""

    predictions: Floats  # μ̂_a(i), (looks, K, n)
    residuals: Floats  # e_i, (looks, n)
    intercept_variance: Floats  # V_a, (looks, K)


def fit(x: Floats, sequence: Ints, arm: Ints, score: Floats, known: Bools, arm_count: int) -> Fit:
    """Fit one trial at several looks.

    `x` is (n, d); `sequence`, `arm` and `score` are (n,), sorted by arm, with n ≥ 1. `known`,
    (looks, n), marks the results that each look has; a later look has all of an earlier one's.
    """
    # Measured from a result that every look has, identical results are exactly zero.
    origin = score[known.sum(axis=0).argmax()]
    rows = _Rows(x, sequence, arm, score - origin, arm_count)
    weight = known.astype(float)
    system = _System(rows.sums(weight))

    # For each look, λ and arm: how far a participant's own result moves their prediction.
    influence = np.empty((*system.coefficients.shape[:-1], len(arm)))
    errors = np.empty_like(influence[:, :, 0])
    for own, part, products in rows.blocks(rows.v):
        forms = system.influence(own).reshape(-1, len(products))
        np.matmul(forms, products, out=influence.reshape(-1, len(arm))[:, part])
        residual = rows.y[part] - system.coefficients[:, :, own] @ rows.v[:, part]
        errors[..., part] = residual / np.maximum(1 - influence[:, :, own, part], _LEAST_SLACK)
    errors *= weight[:, None]

    share = _model_weights(np.vecdot(errors, errors), weight.sum(axis=1))
    errors *= share[..., None]
    predictions = np.einsum("lm,lmkp->lkp", share, system.coefficients) @ rows.v
    predictions -= np.einsum("lmkn,lmn->lkn", influence, errors)
    predictions += origin
    return Fit(predictions, errors.sum(axis=1), np.vecmat(share, system.intercept_variance()))


def _model_weights(squares: Floats, n: Floats) -> Floats:
    """Proportional to (Σe²)^(−n/2), and equal when every fit is perfect."""
    log_squares = np.log(np.maximum(squares, np.finfo(float).tiny))
    weights: Floats = np.exp(
        n[:, None] / 2 * (log_squares.min(axis=1, keepdims=True) - log_squares)
    )
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


class _Rows:
    """The participants, as columns: v is (p, n) and y is (n,)."""

    def __init__(self, x: Floats, sequence: Ints, arm: Ints, y: Floats, arm_count: int) -> None:
        # The penalties favour no direction, so turning x to its principal axes changes no
        # prediction. It keeps the digits of collinear features, such as powers of an age.
        axes, lengths, _ = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
        self._all = np.vstack([np.ones(len(y)), (axes * lengths).T, sequence - sequence.mean(), y])
        self.v, self.y = self._all[:-1], self._all[-1]
        self._edges: list[int] = arm.searchsorted(np.arange(arm_count + 1)).tolist()

    def blocks(self, columns: Floats) -> Iterator[tuple[int, slice, Floats]]:
        """An arm, some of its participants, and the products of each pair of their columns."""
        step = _FLOATS_AT_ONCE // len(columns) ** 2
        for arm, end in enumerate(self._edges[1:]):
            for start in range(self._edges[arm], end, step):
                some = columns[:, (part := slice(start, min(start + step, end)))]
                yield arm, part, (some[:, None] * some).reshape(len(columns) ** 2, -1)

    def sums(self, weight: Floats) -> Floats:
        """Σ (v, y)(v, y)′ for each look and arm, (looks, K, p + 1, p + 1)."""
        size = len(self._all)
        sums = np.zeros((len(weight), len(self._edges) - 1, size * size))
        for arm, part, products in self.blocks(self._all):
            sums[:, arm] += weight[:, part] @ products.T
        return sums.reshape(*sums.shape[:2], size, size)


class _System:
    """The normal equations, solved. Arrays lead with (looks, λ, K).

    With D_a the penalised sums of an arm's own terms (1, x), R_a what is left of the shared terms
    (x, u) once those are fitted, and S the Schur complement, z(a)′M⁻¹z(c) is v′Hv for
    H = R_a′S⁻¹R_c, plus D_a⁻¹ when a is c.
    """

    def __init__(self, sums: Floats) -> None:
        d, u = sums.shape[-1] - 3, -2
        total = sums.sum(axis=1)
        n = np.maximum(total[:, 0, :1], 1)
        mean = total[:, 0] / n
        mean[:, 0] = 1
        self._mean = mean[:, None, None, :-1]
        # Penalising a centred intercept is adding a light observation at the mean to each arm.
        sums = (sums + _INTERCEPT_PENALTY * (mean[:, :, None] * mean[:, None])[:, None])[:, None]

        own = sums[..., : d + 1, : d + 1].repeat(len(_OWN_SLOPE_PENALTIES), axis=1)
        slopes = np.einsum("...ii->...i", own)[..., 1:]
        penalty = _OWN_SLOPE_PENALTIES[:, None, None] + _JITTER * slopes
        slopes += penalty
        self._own_inverse = _inverse(own)
        fitted = self._own_inverse @ sums[..., : d + 1, u:]  # u and y, on the arm's own terms

        # Written so, the rows for x subtract nothing, and lose no digits at either extreme of λ.
        self._left = np.zeros((*own.shape[:-1], d + 2))
        self._left[..., :d, :-1] = penalty[..., None] * self._own_inverse[..., 1:, :]
        self._left[..., d, :-1], self._left[..., d, -1] = -fitted[..., 0], 1
        reduced = (self._left @ sums[..., :-1, 1:]).sum(axis=2)
        diagonal = np.einsum("...ii->...i", reduced[..., :-1])
        diagonal[..., :d] += _SHARED_PENALTY
        # As if u were divided by its sd. That is 1/2 or more, unless there is only one result.
        spread = np.maximum(total[:, u, u, None] / n - mean[:, u, None] ** 2, 0.25)
        diagonal[..., d] += _SHARED_PENALTY * spread
        self._solved = _inverse(reduced[..., :-1])[:, :, None] @ self._left  # S⁻¹R_a

        self.coefficients = np.einsum("lms,lmksp->lmkp", reduced[..., -1], self._solved)
        self.coefficients[..., :-1] += fitted[..., 1]
        self._stacked = self._left.mT.reshape(*own.shape[:2], -1, d + 1)

    def influence(self, arm: int) -> Floats:
        """H for each arm against this one, (looks, λ, K, p, p)."""
        forms = self._stacked @ self._solved[:, :, arm]
        forms = forms.reshape(*self.coefficients.shape, -1)
        forms[:, :, arm, :-1, :-1] += self._own_inverse[:, :, arm]
        return forms

    def intercept_variance(self) -> Floats:
        """Each arm's own H at the mean participant."""
        mean = self._mean
        shared = np.vecdot(np.matvec(self._left, mean), np.matvec(self._solved, mean))
        own = np.vecdot(np.matvec(self._own_inverse, mean[..., :-1]), mean[..., :-1])
        variance: Floats = shared + own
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
