"""The outcome model of method `horizon`: an average of four ridge fits, each leaving one out.

Each arm has an intercept and its own slopes γ_a, which a penalty λ draws toward shared slopes β;
all arms share a drift in the sequence number. See docs/method.md, "Method horizon". Leaving
one out needs no refit (the Sherman–Morrison formula), and the system is solved one arm at a time
through the Schur complement of the shared terms.

Every quantity is a linear or quadratic form in a participant's v = (1, x, u), of length p, so
the small matrices are worked out for each look, and the participants enter by matrix products.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rits.stats.arrays import Bools, Floats, Ints, dot

_OWN_SLOPE_PENALTIES = np.array([1e9, 20, 2, 0.05])  # λ
_INTERCEPT_PENALTY = 0.01
_SHARED_PENALTY = 10.0
_JITTER = 1e-14  # keeps the system positive definite to rounding when covariates are huge
_LEAST_SLACK = 1e-14  # 1 − leverage, which rounding could otherwise take to zero
_FLOATS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Fit:
    """Where a look has no result for a participant, the residual is 0."""

    predictions: Floats  # μ̂_a(i), (measures, looks, K, n)
    residuals: Floats  # e_i, (measures, looks, n)
    intercept_variance: Floats  # V_a, (measures, looks, K)


def fit(x: Floats, sequence: Ints, arm: Ints, scores: Floats, known: Bools, arm_count: int) -> Fit:
    """Fit one trial at several looks, for measures that have results for the same participants.

    `x` is (n, d), `sequence` and `arm` are (n,), and `scores` is (measures, n), all sorted by arm,
    with n ≥ 1. `known`, (looks, n), marks the results that each look has. A later look has all of
    an earlier one's. Most of the work does not depend on the scores, so the measures share it.
    """
    # Measured from a result that every look has, identical results are exactly zero.
    origin = scores[:, known.sum(axis=0).argmax(), None]
    rows = _Rows(x, sequence, arm, scores - origin, arm_count)
    weight = known.astype(float)
    system = _System(rows.sums(weight), len(rows.v))
    coefficients = system.coefficients  # (measures, looks, λ, K, p)

    # For each look, λ and arm: how far a participant's own result moves their prediction.
    influence = np.empty((*coefficients.shape[1:-1], len(arm)))
    slack = np.empty(influence[:, :, 0].shape)
    errors = np.empty((len(scores), *slack.shape))
    for own, part, products in rows.blocks(rows.v):
        _product(system.influence(own), products, influence, part)
        _product(coefficients[..., own, :], rows.v[:, part], errors, part)
        slack[..., part] = influence[:, :, own, part]
    np.maximum(np.subtract(1, slack, out=slack), _LEAST_SLACK, out=slack)
    np.subtract(rows.y[:, None, None], errors, out=errors)
    errors *= np.divide(weight[:, None], slack, out=slack)

    share = _model_weights(np.vecdot(errors, errors), weight.sum(axis=1))
    errors *= share[..., None]
    averaged = np.einsum("elm,elmkp->elkp", share, coefficients)
    averaged[..., 0] += origin[..., None]
    predictions = (averaged.reshape(-1, len(rows.v)) @ rows.v).reshape(*averaged.shape[:-1], -1)
    predictions -= np.einsum("lmkn,elmn->elkn", influence, errors)
    return Fit(predictions, errors.sum(axis=2), np.vecmat(share, system.intercept_variance()))


def _product(forms: Floats, columns: Floats, into: Floats, part: slice) -> None:
    """One large matrix product, written in place, is far quicker than a batch of small ones."""
    np.matmul(
        forms.reshape(-1, len(columns)), columns, out=into.reshape(-1, into.shape[-1])[:, part]
    )


def _model_weights(squares: Floats, n: Floats) -> Floats:
    """Proportional to (Σe²)^(−n/2) along the last axis, and equal when every fit is perfect."""
    logs = np.log(np.maximum(squares, np.finfo(float).tiny))
    weights: Floats = np.exp(n[:, None] / 2 * (logs.min(axis=-1, keepdims=True) - logs))
    weights /= weights.sum(axis=-1, keepdims=True)
    return weights


class _Rows:
    """The participants, as columns: v is (p, n) and y is (measures, n)."""

    def __init__(self, x: Floats, sequence: Ints, arm: Ints, y: Floats, arm_count: int) -> None:
        # The penalties favour no direction, so turning x to its principal axes changes no
        # prediction. It keeps the digits of collinear features, such as powers of an age.
        axes, lengths, _ = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
        self._all = np.vstack([np.ones(len(x)), (axes * lengths).T, sequence - sequence.mean(), y])
        self.v, self.y = self._all[: -len(y)], y
        self._edges: list[int] = arm.searchsorted(np.arange(arm_count + 1)).tolist()

    def blocks(self, columns: Floats) -> Iterator[tuple[int, slice, Floats]]:
        """An arm, some of its participants, and the products of each pair of their columns."""
        step = _FLOATS_AT_ONCE // len(columns) ** 2
        for arm, end in enumerate(self._edges[1:]):
            for start in range(self._edges[arm], end, step):
                some = columns[:, (part := slice(start, min(start + step, end)))]
                yield arm, part, (some[:, None] * some).reshape(len(columns) ** 2, -1)

    def sums(self, weight: Floats) -> Floats:
        """Σ (v, y)(v, y)′ for each look and arm, (looks, K, p + measures, p + measures)."""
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

    def __init__(self, sums: Floats, p: int) -> None:
        d, u = p - 2, p - 1
        total = sums.sum(axis=1)
        n = np.maximum(total[:, 0, :1], 1)
        mean = total[:, 0] / n
        mean[:, 0] = 1
        self._mean = mean[:, :p]
        # Penalising a centred intercept is adding a light observation at the mean to each arm.
        sums = (sums + _INTERCEPT_PENALTY * (mean[:, :, None] * mean[:, None])[:, None])[:, None]

        own = sums[..., :u, :u].repeat(len(_OWN_SLOPE_PENALTIES), axis=1)
        slopes = np.einsum("...ii->...i", own)[..., 1:]
        penalty = _OWN_SLOPE_PENALTIES[:, None, None] + _JITTER * slopes
        slopes += penalty
        self._own_inverse = _inverse(own)
        fitted = self._own_inverse @ sums[..., :u, u:]  # u and y, on the arm's own terms

        # Written so, the rows for x subtract nothing, and lose no digits at either extreme of λ.
        left = np.zeros((*own.shape[:-1], p))
        left[..., :d, :u] = penalty[..., None] * self._own_inverse[..., 1:, :]
        left[..., d, :u], left[..., d, u] = -fitted[..., 0], 1
        self._left = left.mT.reshape(*own.shape[:2], -1, d + 1)  # each R_a′, one under another
        reduced = self._left.mT @ sums[..., :p, 1:].reshape(len(sums), 1, -1, sums.shape[-1] - 1)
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
