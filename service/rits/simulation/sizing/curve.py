"""A design's power by its planned size, fitted to studies at a few sizes.

A test statistic grows with the root of the size, so the probit of power is nearly a straight line
in that root. The line is written with the size that is sought as one of its two parameters.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import kl_div, ndtr, ndtri

from rits.simulation.results.summary import Figure, Result
from rits.stats.arrays import Floats

_NEAR = 1.6  # the line is trusted for sizes within this factor
_USUAL_SLOPE = 3.0  # about the sum of the normal quantiles for alpha and for power
_FARTHEST = 10.0


class Run(NamedTuple):
    size: int
    trials: int
    power: float
    result: Result


class PowerCurve:
    def __init__(self, runs: Sequence[Run], target: float, near: float) -> None:
        self._runs = [run for run in runs if near / _NEAR <= run.size <= near * _NEAR]
        self._target = target
        self._sizes, self._trials, observed = np.array([run[:3] for run in self._runs]).T

        def errors(parameters: Floats) -> Floats:
            """Binomial deviance residuals, and a weak pull of the slope toward the usual one."""
            fitted = ndtr(self._probit(self._sizes, parameters)).clip(1e-12, 1 - 1e-12)
            deviance = (
                2 * self._trials * (kl_div(observed, fitted) + kl_div(1 - observed, 1 - fitted))
            )
            residuals = np.sign(fitted - observed) * np.sqrt(np.abs(deviance))
            return np.append(residuals, parameters[1] - usual[1])

        usual = np.log([near, _USUAL_SLOPE])
        reach = math.log(_FARTHEST) * np.array([1, 2])
        fit = least_squares(errors, usual, bounds=(usual - reach, usual + reach))
        self._parameters, self._covariance = fit.x, np.linalg.pinv(fit.jac.T @ fit.jac)
        self.size, self._slope = np.exp(fit.x).tolist()
        # A slope that is steep by chance would make the size look surer than it is.
        size_error, slope_error = np.sqrt(self._covariance.diagonal()).tolist()
        least = max(self._slope * math.exp(-2 * slope_error), _USUAL_SLOPE)
        self.sure_slope: float = min(self._slope, least)
        self.size_se: float = self.size * size_error * self._slope / self.sure_slope

    def power_at(self, size: int) -> Figure:
        probit, root = self._probit(np.array(size), self._parameters), math.sqrt(size / self.size)
        gradient = self._slope * np.array([-root / 2, root - 1])
        se = math.sqrt(gradient @ self._covariance @ gradient)
        return Figure(value=ndtr(probit), se=(ndtr(probit + se) - ndtr(probit - se)) / 2)

    def figure_at(self, size: int, of: Callable[[Result], Figure | None]) -> Figure | None:
        """Any other figure, from a straight line through the runs."""
        figures = [figure for run in self._runs if (figure := of(run.result))]
        if not figures:
            return None
        weight = np.sqrt(self._trials)
        line = weight[:, None] * np.vander(self._sizes - self._sizes.mean(), 2)
        shares = np.array([size - self._sizes.mean(), 1]) @ np.linalg.pinv(line) * weight
        values, errors = np.array([(each.value, each.se or 0) for each in figures], dtype=float).T
        return Figure(value=max(shares @ values, 0), se=math.hypot(*shares * errors))

    def _probit(self, sizes: Floats, parameters: Floats) -> Floats:
        sought, slope = np.exp(parameters)
        probit: Floats = ndtri(self._target) + slope * (np.sqrt(sizes / sought) - 1)
        return probit
