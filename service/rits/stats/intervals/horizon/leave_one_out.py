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

from rits.stats.arrays import Bools, Floats, Ints, dot
from rits.stats.intervals.sample import Sample

_OWN_SLOPE_PENALTIES = np.array([1e9, 20, 2, 0.05])  # λ
_INTERCEPT_PENALTY = 0.01
_SHARED_PENALTY = 10.0
_JITTER = 1e-14  # keeps the system positive definite to rounding when covariates are huge
_LEAST_SLACK = 1e-14  # 1 − leverage, which rounding could otherwise take to zero
_FLOATS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Fit:
    """Where a look has no result for a participant, the residual is 0."""

    predictions: Floats  # μ̂_a(i), (..., K, n)
    residuals: Floats  # e_i, (..., n)
    intercept_variance: Floats  # V_a, (..., K)


def fit(sample: Sample, scores: Floats, known: Bools) -> list[Fit]:
    """Fit a batch of trials at several looks, for measures that are known for the same people.

    `scores` is (measures, trials, looks, n), and `known` is (trials, looks, n). Most of the work
    does not depend on the scores, so the measures share it. Each fit leads with (trials, looks).
    """
    arms, leading = sample.q.shape[-1], scores.shape[:-1]
    predictions = np.zeros((*leading, arms, scores.shape[-1]))
    residuals, variance = np.zeros(scores.shape), np.zeros((*leading, arms))
    for trial, (phi, arm) in enumerate(zip(sample.phi, sample.arm, strict=True)):
        if len(rows := np.flatnonzero(known[trial].any(axis=0))):
            rows = rows[arm[rows].argsort(kind="stable")]
            people = _Rows(phi[rows, 1:], sample.sequence[rows], arm[rows], arms)
            one = _fit_trial(people, scores[:, trial].take(rows, -1), known[trial].take(rows, -1))
            predictions[:, trial][..., rows] = one.predictions
            residuals[:, trial][..., rows] = one.residuals
            variance[:, trial] = one.intercept_variance
    return [Fit(*each) for each in zip(predictions, residuals, variance, strict=True)]


def _fit_trial(rows: "_Rows", scores: Floats, known: Bools) -> Fit:
    """`scores` is (measures, looks, n), and `known` is (looks, n)."""
    # Measured from one of a look's results, identical results are exactly zero.
    origin = scores[:, np.arange(len(known)), known.argmax(axis=1), None]
    weight = known.astype(float)
    y = (scores - origin) * weight
    system = _System(rows.sums(weight, y))
    coefficients = system.coefficients  # (measures, looks, λ, K, p)

    # For each look, λ and arm: how far a participant's own result moves their prediction.
    influence = np.empty((*coefficients.shape[1:-1], y.shape[-1]))
    slack = np.empty(influence[:, :, 0].shape)
    errors = np.empty((len(scores), *slack.shape))
    for own, part, products in rows.blocks():
        _product(system.influence(own), products, influence, part)
        _product(coefficients[..., own, :], rows.v[:, part], errors, part)
        slack[..., part] = influence[:, :, own, part]
    np.maximum(np.subtract(1, slack, out=slack), _LEAST_SLACK, out=slack)
    np.subtract(y[:, :, None], errors, out=errors)
    errors *= np.divide(weight[:, None], slack, out=slack)

    share = _model_weights(np.vecdot(errors, errors), weight.sum(axis=1))
    errors *= share[..., None]
    averaged = np.einsum("elm,elmkp->elkp", share, coefficients)
    averaged[..., 0] += origin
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
    """The participants, sorted by arm, as the columns of v, (p, n)."""

    def __init__(self, x: Floats, sequence: Ints, arm: Ints, arm_count: int) -> None:
        # The penalties favour no direction, so turning x to its principal axes changes no
        # prediction. It keeps the digits of collinear features, such as powers of an age.
        axes, lengths, _ = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
        self.v = np.vstack([np.ones(len(x)), (axes * lengths).T, sequence - sequence.mean()])
        self._edges: list[int] = arm.searchsorted(np.arange(arm_count + 1)).tolist()

    def blocks(self) -> Iterator[tuple[int, slice, Floats]]:
        """An arm, some of its participants, and their vv′, (p², participants)."""
        step = _FLOATS_AT_ONCE // len(self.v) ** 2
        for arm, end in enumerate(self._edges[1:]):
            for start in range(self._edges[arm], end, step):
                some = self.v[:, (part := slice(start, min(start + step, end)))]
                yield arm, part, (some[:, None] * some).reshape(len(self.v) ** 2, -1)

    def sums(self, weight: Floats, y: Floats) -> Floats:
        """Σ v·(v, y)′ for each look and arm, (looks, K, p, p + measures)."""
        p = len(self.v)
        sums = np.zeros((len(weight), len(self._edges) - 1, p, p + len(y)))
        for arm, part, products in self.blocks():
            sums[:, arm, :, :p] += (weight[:, part] @ products.T).reshape(-1, p, p)
            sums[:, arm, :, p:] += (y[..., part] @ self.v[:, part].T).transpose(1, 2, 0)
        return sums


class _System:
    """The normal equations, solved. Arrays lead with (looks, λ, K).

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
