"""AIPW estimates and their variances for method `horizon`. See docs/method.md, "Intervals"."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rits.stats.arrays import Bools, Floats, Ints, dot
from rits.stats.intervals.horizon import leave_one_out
from rits.stats.intervals.moments import Sample, response_rates

_BORROWED = 20  # results' worth of the pooled residual variance that each arm is lent


@dataclass(frozen=True)
class Estimates:
    """The fields broadcast to (..., looks, measures, m), for m rows of coefficients."""

    n: Floats  # those with a result who could have received every arm involved
    missing: Floats  # likewise, those declared missing
    fewest: Floats  # of those results, in any arm involved
    estimate: Floats  # NaN until each arm involved has a result
    variance: Floats  # σ²
    third_moment: Floats  # of the predicted effect τ
    varies: Bools  # some arm's results are not all alike

    def of(self, measure: int, count: int) -> "Estimates":
        """One measure's first `count`, each (..., looks, count)."""
        arrays: list[Any] = list(np.broadcast_arrays(*vars(self).values()))
        return Estimates(*(array[..., measure, :count] for array in arrays))


class Looks:
    """One trial's model at several looks, for measures whose results come in together.

    The sample's scores are (measures, n). `seen`, (looks, n), marks the participants who have a
    result or are declared missing.
    """

    def __init__(self, sample: Sample, seen: Bools) -> None:
        known = seen & sample.known[0]
        self._closed, self._missing = sample.q == 0, seen ^ known
        rates = response_rates(sample, known)

        # Only those with a result take part, arm by arm. With none, one stand-in of no weight does.
        rows = known[-1].nonzero()[0] if known[-1].any() else np.zeros(1, dtype=np.intp)
        self._rows = rows = rows[sample.arm[rows].argsort(kind="stable")]
        arm, q, known = sample.arm[rows], sample.q[rows], known.take(rows, axis=1)
        scores = np.where(known[-1], sample.score.take(rows, axis=1), 0)
        x, sequence = sample.phi[rows, 1:], sample.sequence[rows]
        self._fit = leave_one_out.fit(x, sequence, arm, scores, known, q.shape[1])
        self._in_arm, self._known = np.eye(q.shape[1])[arm], known.astype(float)
        self._varies = _varies(arm, scores, known)

        # 1/q̃_i(a) is (q_i·r)/(q_i(a)·r_a).
        self._rates, self._total, self._inverse = rates, rates @ q.T, 1 / np.where(q, q, np.inf)
        own_inverse = (1 / rates) @ (self._in_arm * self._inverse).T
        self._weighted = self._fit.residuals * (self._total * own_inverse)

    def estimates(self, coefficients: Floats, binary: Bools) -> Estimates:
        """For each row of `coefficients`, (m, K). `binary` has an entry for each measure."""
        involved = coefficients != 0
        concurrent = ~(involved @ self._closed.T)
        # With no arm ever closed, every row uses the same participants, and one row is quicker.
        eligible = concurrent.take(self._rows, axis=1)[: None if self._closed.any() else 1]
        used = self._known[:, None] * eligible  # (looks, m or 1, n)
        results = used @ self._in_arm
        n = results.sum(axis=-1)
        size = np.maximum(n, 1)

        effect = coefficients @ self._fit.predictions  # τ, (measures, looks, m, n)
        mean_effect = np.vecdot(effect, used) / size
        effect -= mean_effect[..., None]
        effect *= used
        squares = effect * effect
        scatter = np.vecdot(effect, effect)

        # f is τ plus the weighted residual times the coefficient of the participant's own arm.
        own = (coefficients @ self._in_arm.T) * eligible
        correction = self._weighted @ own.T / size
        together = np.matvec(effect * own, self._weighted)
        observed = scatter + 2 * together + self._weighted**2 @ (own * own).T - n * correction**2
        implied = scatter / size + dot(coefficients**2, self._noise(used, size, binary))

        fewest = np.where(involved, results, np.inf).min(axis=-1)
        return Estimates(
            n=np.broadcast_to(n, fewest.shape)[:, None],
            missing=(self._missing @ concurrent.T.astype(float))[:, None],
            fewest=fewest[:, None],
            estimate=np.where(fewest > 0, mean_effect + correction, np.nan).swapaxes(0, 1),
            variance=np.maximum(observed / np.maximum(n - 1, 1), implied).swapaxes(0, 1),
            third_moment=(np.vecdot(squares, effect) / size).swapaxes(0, 1),
            varies=self._varies.T[..., None],
        )

    def _noise(self, used: Floats, size: Floats, binary: Bools) -> Floats:
        """What each arm's residuals should add to the variance of f, (measures, looks, m, K)."""
        squares, count = self._fit.residuals**2 @ self._in_arm, self._known @ self._in_arm
        pooled = squares.sum(axis=-1, keepdims=True) / np.maximum(count.sum(1, keepdims=True), 1)
        b = binary[:, None, None]
        spread = (squares + _BORROWED * pooled + b) / (count + _BORROWED + 4 * b)
        inverse = (used * self._total[:, None]) @ self._inverse
        inverse /= self._rates[:, None] * size[..., None]
        unlike_the_rest = size[..., None] * self._fit.intercept_variance[:, :, None]
        noise: Floats = spread[:, :, None] * np.maximum(inverse, unlike_the_rest)
        return noise

    def latest(self) -> tuple[Floats, Floats]:
        """The first measure's e, (n,), and g, (n, K), at the last look, in sequence order."""
        g = self._fit.predictions[0, -1].T + self._in_arm * self._weighted[0, -1, :, None]
        order = self._rows.argsort()[: int(self._known[-1].sum())]
        return self._fit.residuals[0, -1, order], np.where(self._inverse, g, np.nan)[order]


def _varies(arm: Ints, scores: Floats, known: Bools) -> Bools:
    """Whether any result differs from the earliest in its arm, (measures, looks)."""
    by_arrival = np.lexsort((-known.sum(axis=0), arm))
    earliest = scores.take(by_arrival[arm.searchsorted(arm)], axis=1)
    differs = np.abs(scores - earliest) > 1e-14 * np.maximum(np.abs(earliest), 1)
    varies: Bools = differs @ known.T
    return varies
