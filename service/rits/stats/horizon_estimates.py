"""AIPW estimates and their variances for method `horizon`. See docs/method.md, "Intervals"."""

from dataclasses import dataclass

import numpy as np

from rits.stats import leave_one_out
from rits.stats.arrays import Bools, Floats
from rits.stats.moments import Sample, response_rates

_BORROWED = 20  # results' worth of the pooled residual variance that each arm is lent


@dataclass(frozen=True)
class Estimates:
    """Each field is (..., looks, m), for m sets of coefficients over the arms."""

    n: Floats  # those with a result who could have received every arm involved
    missing: Floats  # likewise, those declared missing
    fewest: Floats  # of those results, in any arm involved
    estimate: Floats  # NaN until each arm involved has a result
    variance: Floats  # σ²
    third_moment: Floats  # of the predicted effect τ
    varies: Bools  # some arm's results are not all alike


class Looks:
    """One trial's model at several looks. `seen` marks results and those declared missing."""

    def __init__(self, sample: Sample, seen: Bools) -> None:
        self._all_q, self._missing = sample.q, seen & ~sample.known
        known = seen & sample.known
        rates = response_rates(sample, known)

        # Only those with a result take part, arm by arm. With none, one stand-in of no weight does.
        rows = np.flatnonzero(known.any(axis=0)) if known.any() else np.zeros(1, dtype=np.intp)
        self._rows = rows = rows[sample.arm[rows].argsort(kind="stable")]
        arm, q, score = sample.arm[rows], sample.q[rows], np.nan_to_num(sample.score[rows])
        self._arm, self._q, self._known = arm, q, (known := known[:, rows])
        self._in_arm = np.eye(q.shape[1])[arm]
        x, sequence = sample.phi[rows, 1:], sample.sequence[rows]
        self._fit = leave_one_out.fit(x, sequence, arm, score, known, q.shape[1])

        # 1/q̃_i(a) is (q_i·r)/(q_i(a)·r_a).
        self._rates, self._total = rates, rates @ q.T
        own = q[np.arange(len(arm)), arm] * rates[:, arm]
        self._weighted = self._fit.residuals * self._total / own
        starts = np.flatnonzero(np.diff(arm, prepend=-1))
        most = np.maximum.reduceat(np.where(known, score, -np.inf), starts, axis=1)
        least = np.minimum.reduceat(np.where(known, score, np.inf), starts, axis=1)
        self._varies = np.asarray((most - least > 1e-14 * np.maximum(abs(most), 1)).any(axis=1))

    def estimates(self, coefficients: Floats, binary: bool) -> Estimates:
        """For each row of `coefficients`, (m, K)."""
        involved = coefficients != 0
        concurrent = ~(involved @ (self._all_q == 0).T)  # (m, everyone)
        if concurrent.all():
            concurrent = concurrent[:1]
        used = (self._known[:, None] & concurrent[:, self._rows]).astype(float)
        results = used @ self._in_arm
        n = results.sum(axis=-1)
        size = np.maximum(n, 1)

        effect = coefficients @ self._fit.predictions  # τ
        mean_effect = np.vecdot(effect, used) / size
        effect -= mean_effect[..., None]
        effect *= used
        squares = effect * effect

        f = coefficients[:, self._arm] * (self._weighted[:, None] * used)
        correction = f.sum(axis=-1) / size
        f += effect
        observed = (np.vecdot(f, f) - n * correction**2) / np.maximum(n - 1, 1)
        noise = np.vecdot(coefficients**2, self._noise(used, size, binary))
        fewest = np.where(involved, results, np.inf).min(axis=-1)
        return Estimates(
            n=np.broadcast_to(n, fewest.shape),
            missing=np.broadcast_to(self._missing @ concurrent.T.astype(float), fewest.shape),
            fewest=fewest,
            estimate=np.where(fewest > 0, mean_effect + correction, np.nan),
            variance=np.maximum(observed, squares.sum(axis=-1) / size + noise),
            third_moment=np.vecdot(squares, effect) / size,
            varies=np.broadcast_to(self._varies[:, None], fewest.shape),
        )

    def _noise(self, used: Floats, size: Floats, binary: bool) -> Floats:
        """What each arm's residuals should add to the variance of f, (looks, m, K)."""
        squares, count = self._fit.residuals**2 @ self._in_arm, self._known @ self._in_arm
        pooled = squares.sum(axis=1, keepdims=True) / np.maximum(count.sum(1, keepdims=True), 1)
        spread = (squares + _BORROWED * pooled + binary) / (count + _BORROWED + 4 * binary)
        inverse = (used * self._total[:, None]) @ (1 / np.where(self._q > 0, self._q, np.inf))
        inverse /= self._rates[:, None] * size[..., None]
        unlike_the_rest = size[..., None] * self._fit.intercept_variance[:, None]
        noise: Floats = spread[:, None] * np.maximum(inverse, unlike_the_rest)
        return noise

    def latest(self) -> tuple[Floats, Floats]:
        """e, (n,), and g, (n, K), at the last look, for those with a result in sequence order."""
        g = self._fit.predictions[-1].T + self._in_arm * self._weighted[-1, :, None]
        order = self._rows.argsort()[: self._known[-1].sum()]
        return self._fit.residuals[-1, order], np.where(self._q > 0, g, np.nan)[order]
