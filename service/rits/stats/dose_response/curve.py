"""The averaged dose-response curve and the target dose.

Means are on any scale where higher is better. The control is first, at dose 0. See docs/method.md,
"The dose-response curve".
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from rits.stats.arrays import Floats
from rits.stats.dose_response import models as dose_models

LEVEL, DRAWS = 0.9, 2000
_SEED = 0
# Where to look for a target dose. A curve can be very steep near zero.
_SEARCHED = np.union1d(np.linspace(0, 1, 201), np.geomspace(1e-5, 0.1, 40))
_HALVINGS = 30


@dataclass(frozen=True)
class ModelFit:
    criterion: float
    weight: float
    fitted: Floats  # at the doses tried
    target_dose: float  # infinite if there is none


@dataclass(frozen=True)
class Curve:
    models: dict[str, ModelFit]
    doses: Floats  # evenly spaced, with those tried
    estimate: Floats  # at those doses
    band: Floats  # (2, doses): lower and upper
    target_dose: float  # of the averaged curve; infinite if there is none
    target_band: Floats  # (2,); a draw with no target dose counts as infinite
    share_without_target: float


def covariance_of_means(pseudo_outcomes: Floats, variance: Floats) -> Floats:
    """S, (K, K), from g, (n, K), which is NaN outside a mean's participants, and each σ², (K,).

    Two means covary only through the participants whom they share. Taken as the inner products
    of scaled deviations, S cannot be indefinite, and raising its diagonal keeps it so.
    """
    n = np.isfinite(pseudo_outcomes).sum(axis=0)
    deviations = np.nan_to_num(pseudo_outcomes - np.nanmean(pseudo_outcomes, axis=0))
    deviations /= np.sqrt(n * (n - 1))
    covariance: Floats = deviations.T @ deviations
    np.fill_diagonal(covariance, np.maximum(covariance.diagonal() * (1 + 1e-12), variance / n))
    return covariance


def fit_curve(doses: Floats, means: Floats, covariance: Floats, gain: float) -> Curve:
    """Fit each model that has no more parameters than there are distinct doses, and average.

    `doses` and `means` are (K,). The bands are from a seeded parametric bootstrap.
    """
    largest, shares = float(doses.max()), doses / doses.max()
    shown = np.union1d(np.linspace(0, largest, 101)[1:-1], doses)
    best = _Average(shares, means[None], covariance, polish=True)
    noise = np.random.default_rng(_SEED).standard_normal((DRAWS, len(doses)))
    draws = _Average(shares, means + noise @ np.linalg.cholesky(covariance).T, covariance)

    def target(curve: Callable[[Floats], Floats]) -> Floats:
        return largest * _target_dose(curve, gain)

    tails, targets = [(1 - LEVEL) / 2, (1 + LEVEL) / 2], target(draws)
    return Curve(
        models={
            name: ModelFit(float(fit.criterion[0]), weight, fit(shares)[0], float(target(fit)[0]))
            for (name, fit), weight in zip(best.fits.items(), best.weights[:, 0], strict=True)
        },
        doses=shown,
        estimate=best(shown / largest)[0],
        band=np.quantile(draws(shown / largest), tails, axis=0),
        target_dose=float(target(best)[0]),
        target_band=np.quantile(targets, tails, method="inverted_cdf"),
        share_without_target=float(np.isinf(targets).mean()),
    )


class _Average:
    """For each row of means, every model's fit, weighted by exp(−criterion/2)."""

    def __init__(
        self, doses: Floats, means: Floats, covariance: Floats, polish: bool = False
    ) -> None:
        self.fits = {
            name: dose_models.fit(model, doses, means, covariance, polish)
            for name, model in dose_models.MODELS.items()
            if model.parameters <= len(np.unique(doses))
        }
        self.weights = softmax([-fit.criterion / 2 for fit in self.fits.values()], axis=0)

    def __call__(self, doses: Floats) -> Floats:
        curves = [fit(doses) for fit in self.fits.values()]
        average: Floats = np.einsum("mr,mrd->rd", self.weights, curves)
        return average


def _target_dose(curve: Callable[[Floats], Floats], gain: float) -> Floats:
    """For each row, the least dose up to 1 whose gain over dose 0 reaches `gain`, or infinity."""
    values = curve(_SEARCHED)
    needed = values[:, :1] + gain
    first = (values >= needed).argmax(axis=1, keepdims=True)
    low, high = _SEARCHED[np.maximum(first - 1, 0)], _SEARCHED[first]
    for _ in range(_HALVINGS):
        reaches = curve(middle := (low + high) / 2) >= needed
        low, high = np.where(reaches, low, middle), np.where(reaches, middle, high)
    return np.where((values >= needed).any(axis=1), high[:, 0], np.inf)
