"""Each participant's visits as one completed result, which stands in for their final one.

This is the sequential regression of Bang and Robins (2005) for dropout that is missing at random,
with each visit's residuals weighted up for those who lack it. See docs/method.md, "Visits".

Arrays lead with any batch dimensions. There are V visits and n participants, and S_v is everyone
with visit v.
"""

from dataclasses import dataclass

import numpy as np

from rits.stats.arrays import Bools, Floats

_ARM_PENALTY, _FEATURE_PENALTY = 0.01, 1.0
_JITTER = 1e-14  # keeps the system positive definite to rounding when covariates are huge
_LEAST_SLACK = 1e-14  # 1 − leverage, which rounding could otherwise take to zero
_NO_VARIANCE = 1e-24  # of scores


@dataclass(frozen=True)
class Completed:
    score: Floats  # (..., n); 0 for a participant with no visit
    reached: Bools  # who is in each S_v, (..., V, n)
    shares: Floats  # w_v: each visit's share of the final result's variance, (..., V)


def complete(scores: Floats, in_arm: Floats, x: Floats, own_propensity: Floats) -> Completed:
    """From `scores`, (..., V, n), which are NaN where there is none.

    `in_arm` is (..., K, n), `x` is (..., d, n), and `own_propensity` is (..., n).
    """
    observed = ~np.isnan(scores)
    y = np.where(observed, scores, 0)
    visits = y.shape[-2]
    if visits == 1:
        return Completed(y[..., 0, :], observed, np.ones(y.shape[:-1]))
    reached = np.logical_or.accumulate(observed[..., ::-1, :], axis=-2)[..., ::-1, :]
    baseline = _Baseline(in_arm, x, anyone=reached[..., 0, :])

    for v in range(visits - 1):
        if (skipped := reached[..., v, :] & ~observed[..., v, :]).any():
            predicted = _Regression(baseline, y, v, among=observed[..., v, :]).predict(y)
            y[..., v, :] = np.where(skipped, predicted, y[..., v, :])
    fits = [_Regression(baseline, y, v, among=reached[..., v, :]) for v in range(visits)]

    # m: each visit as predicted from the arm and x alone.
    expected = np.zeros_like(y)
    for v, fit in enumerate(fits):
        expected[..., v, :] = fit.predict(expected)

    # κ: how much of a surprise at each visit is carried through to the last.
    carried = np.zeros(y.shape[:-1])
    carried[..., -1] = 1
    for v in reversed(range(1, visits)):
        carried[..., :v] += carried[..., v, None] * fits[v].on_earlier

    # ρ: how many participants of their arm each member of S_v stands for.
    represented = (reached / own_propensity[..., None, :]) @ in_arm.mT  # (..., V, K)
    stands_for = (represented[..., :1, :] / np.maximum(represented, 1)) @ in_arm

    residuals = np.stack([fit.residuals for fit in fits], axis=-2)
    slack = np.stack([fit.slack for fit in fits], axis=-2)
    surprises = residuals * (1 + (stands_for - 1) / slack)
    score = expected[..., -1, :] + np.vecmat(carried, surprises)
    variances = carried**2 * np.vecdot(residuals, residuals) / np.maximum(reached.sum(axis=-1), 1)
    return Completed(score * reached[..., 0, :], reached, _shares(variances))


def _shares(variances: Floats) -> Floats:
    """While the final results do not vary, earlier visits tell nothing of them."""
    variances[..., -1] = np.maximum(variances[..., -1], _NO_VARIANCE)
    shares: Floats = variances / variances.sum(axis=-1, keepdims=True)
    return shares


def _mean(rows: Floats, weight: Floats) -> Floats:
    """Of each row, (..., rows, n), over those whose `weight`, (..., n), is 1, as (..., rows, 1)."""
    mean: Floats = rows @ weight[..., None] / np.maximum(weight.sum(axis=-1), 1)[..., None, None]
    return mean


class _Baseline:
    """The columns that every visit's regression has: the arm indicators, and x centred over S_1."""

    def __init__(self, in_arm: Floats, x: Floats, anyone: Bools) -> None:
        centred = x - _mean(x, anyone.astype(float))
        arms = np.broadcast_to(in_arm, (*centred.shape[:-2], *in_arm.shape[-2:]))
        self.columns = np.concatenate([arms, centred], axis=-2)  # (..., K + d, n)
        self.penalty = np.repeat([_ARM_PENALTY, _FEATURE_PENALTY], [arms.shape[-2], x.shape[-2]])


class _Regression:
    """The ridge regression of visit v on the baseline and the earlier visits, `among` some."""

    def __init__(self, baseline: _Baseline, y: Floats, v: int, among: Bools) -> None:
        weight, width = among.astype(float), len(baseline.penalty)
        self._baseline, self._v = baseline, v
        self._means = _mean(y[..., : v + 1, :], weight)
        centred = (y[..., : v + 1, :] - self._means) * weight[..., None, :]
        earlier, response = centred[..., :v, :], centred[..., v, :]
        z = np.concatenate([baseline.columns * weight[..., None, :], earlier], axis=-2)

        system = z @ z.mT
        diagonal = np.einsum("...ii->...i", system)
        # Its own variance is a visit's penalty, so that the units do not matter.
        variance = diagonal[..., width:] / np.maximum(weight.sum(axis=-1, keepdims=True), 1)
        diagonal *= 1 + _JITTER
        diagonal[..., :width] += baseline.penalty
        diagonal[..., width:] += np.where(variance > _NO_VARIANCE, variance, 1)

        solved = np.linalg.inv(system) @ z  # M⁻¹z_i, (..., columns, n)
        coefficients = np.matvec(solved, response)
        self._on_baseline = coefficients[..., :width]
        self.on_earlier = coefficients[..., width:]  # b_vu, (..., v)
        self.residuals = response - np.vecmat(coefficients, z)  # r_iv, and 0 for the others
        leverage = np.einsum("...cn,...cn->...n", z, solved)  # h_iv
        self.slack = np.maximum(1 - leverage, _LEAST_SLACK)

    def predict(self, y: Floats) -> Floats:
        """Visit v for everyone, (..., n), were their earlier visits as in `y`, (..., V, n)."""
        earlier = y[..., : self._v, :] - self._means[..., : self._v, :]
        from_baseline = np.vecmat(self._on_baseline, self._baseline.columns)
        predicted: Floats = (
            self._means[..., -1, :] + from_baseline + np.vecmat(self.on_earlier, earlier)
        )
        return predicted
