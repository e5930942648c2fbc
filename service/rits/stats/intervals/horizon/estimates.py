"""Augmented inverse-propensity-weighted estimates for method `horizon`, and their variances.

The estimator is that of Robins, Rotnitzky and Zhao (1994), with the logged propensities. The names
follow docs/method.md, "Estimates", and tests/stats/horizon_reference.py works the same formulas
one participant at a time.

Arrays lead with (trials, looks), written `...`. There are K arms and n participants, and m
comparisons, each a row c of coefficients over the arms.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rits.stats.arrays import Bools, Floats, dot
from rits.stats.intervals.horizon.follow_up import Results
from rits.stats.intervals.horizon.leave_one_out import Fit
from rits.stats.intervals.sample import response_rates

FEWEST_RESULTS = 4  # final ones, that an arm needs
_BORROWED = 20  # results' worth of the pooled residual variance that each arm is lent


@dataclass(frozen=True)
class Estimates:
    """Each is (..., m), over those who could have received every arm that c involves."""

    n: Floats  # with a completed result
    finals: Floats  # with a final result
    fewest: Floats  # final results in any arm involved
    estimate: Floats  # NaN until each arm involved has a final result
    variance: Floats  # σ²
    effect_skew: Floats  # the third central moment of τ
    noise_skew: Floats  # γ·Σ c³·s³·mean(1/q̃²)
    inflation: Floats  # Σ c²·max(mean 1/q̃, n·V): for one arm, n over its effective size


class Aipw:
    """The terms that every comparison shares."""

    def __init__(self, results: Results, fit: Fit, is_rate: bool) -> None:
        self.results, self.fit, self.is_rate = results, fit, is_rate
        self.in_arm = results.sample.in_arm.mT[:, None].astype(float)  # (trials, 1, K, n)
        self._logged = np.ascontiguousarray(results.sample.q.mT)[:, None]

    @cached_property
    def propensities(self) -> Floats:
        """q̃, (..., K, n): the chance of each arm, given that the result is in."""
        rates = response_rates(self.results.sample.in_arm, self.results.analysed)
        tilted = self._logged * rates[..., None]
        q: Floats = tilted / tilted.sum(axis=-2, keepdims=True)
        return q

    @cached_property
    def _weights(self) -> Floats:
        """1/q̃, (..., K, n), and 0 for an arm that was not open."""
        weights: Floats = 1 / np.where(self._logged > 0, self.propensities, np.inf)
        return weights

    @cached_property
    def pseudo_outcomes(self) -> Floats:
        """g(a) = μ̂_a + 1{A = a}·e/q̃(a), (..., K, n)."""
        weighted = self.in_arm * self.fit.residuals[..., None, :] * self._weights
        return self.fit.predictions + weighted

    @cached_property
    def _noise_variance(self) -> Floats:
        """s_a², (..., K). An arm with few results borrows, and one with no events still varies."""
        squares = np.matvec(self.in_arm, self.fit.residuals**2)
        count = np.matvec(self.in_arm, self.results.analysed.astype(float))
        pooled = squares.sum(-1, keepdims=True) / np.maximum(count.sum(-1, keepdims=True), 1)
        b = float(self.is_rate)
        variance: Floats = (squares + _BORROWED * pooled + b) / (count + _BORROWED + 4 * b)
        return variance

    @cached_property
    def _noise_skewness(self) -> Floats:
        """γ, (..., 1): the skewness about zero of the residuals, each over its own arm's s."""
        own_sd = np.vecmat(np.sqrt(self._noise_variance), self.in_arm)
        standard = self.fit.residuals / np.where(own_sd > 0, own_sd, np.inf)
        squares, count = standard * standard, self.results.analysed.sum(axis=-1)
        second, third = squares.sum(axis=-1), np.vecdot(squares, standard)
        skewness: Floats = np.sqrt(count) * third / np.where(second > 0, second, np.inf) ** 1.5
        return skewness[..., None]

    def concurrent(self, c: Floats) -> Bools:
        """Who could have received every arm involved, (trials, 1, m, n)."""
        return np.asarray(np.abs(c) @ (self._logged == 0) == 0)

    def estimates(self, c: Floats) -> Estimates:
        """For the coefficients `c`, (m, K)."""
        concurrent = self.concurrent(c)
        used = (concurrent & self.results.analysed[..., None, :]).astype(float)  # (..., m, n)
        count = used.sum(axis=-1)
        n = np.maximum(count, 1)

        f = c @ self.pseudo_outcomes  # (..., m, n)
        estimate = np.vecdot(f, used) / n
        f_deviation = (f - estimate[..., None]) * used
        observed_variance = np.vecdot(f_deviation, f_deviation) / np.maximum(n - 1, 1)

        tau = c @ self.fit.predictions  # each participant's predicted effect, (..., m, n)
        tau_deviation = (tau - (np.vecdot(tau, used) / n)[..., None]) * used
        tau_squares = tau_deviation * tau_deviation

        # What the propensities imply, though a rare arm may not yet have shown its large weights.
        # V counts when an arm has been tried on few people, or only on people unlike the rest.
        mean_weight = used @ self._weights.mT / n[..., None]  # (..., m, K)
        unlike_the_rest = n[..., None] * self.fit.intercept_variance[..., None, :]
        inflation = c**2 * np.maximum(mean_weight, unlike_the_rest)
        noise_variance = self._noise_variance[..., None, :]
        implied_variance = tau_squares.sum(axis=-1) / n + dot(inflation, noise_variance)

        mean_squared_weight = used @ (self._weights**2).mT / n[..., None]
        third_moment = dot(c**3 * noise_variance**1.5, mean_squared_weight)

        finals = (used * self.results.has_final[..., None, :]) @ self.in_arm.mT  # (..., m, K)
        fewest = np.where(c != 0, finals, np.inf).min(axis=-1)
        return Estimates(
            n=count,
            finals=finals.sum(axis=-1),
            fewest=fewest,
            estimate=np.where(fewest > 0, estimate, np.nan),
            variance=np.maximum(observed_variance, implied_variance),
            effect_skew=np.vecdot(tau_squares, tau_deviation) / n,
            noise_skew=self._noise_skewness * third_moment,
            inflation=inflation.sum(axis=-1),
        )
