"""Where simulated participants come from: here, from a scenario's stated truth."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from rits.design import Design, EndpointName, Number
from rits.errors import Invalid
from rits.simulation.formula import evaluate
from rits.simulation.scenario import Response, Truth
from rits.stats.arrays import Floats

_INTEGRATION_POINTS = 2**18


@dataclass(frozen=True)
class People:
    covariates: dict[str, Any]  # each (trials, n)
    means: Floats  # (trials, n, endpoints, K), in the endpoints' own units
    values: Floats  # what each would show on each arm, likewise


class World(Protocol):
    dimensions: int  # uniform numbers needed for each participant
    true_scores: Floats  # each arm's mean score in the population, (endpoints, K)

    def people(self, u: Floats) -> People:
        """`u` is (dimensions, trials, n)."""


class StatedWorld:
    def __init__(self, design: Design, truth: Truth) -> None:
        self._design, self._truth = design, truth
        self.dimensions = len(truth.covariates) + 2
        # The order of the points stands in for time. The seed is fixed: this is a quadrature.
        sobol = qmc.Sobol(self.dimensions, rng=0).random(_INTEGRATION_POINTS)
        u = sobol.T[:, None, :].clip(1e-12, 1 - 1e-12)
        everyone = self.people(u)
        scores = []
        for index, (name, endpoint) in enumerate(design.endpoints.items()):
            if endpoint.type == "binary":
                _require_probabilities(name, self._means(name, everyone.covariates, u[0].shape))
            # Noise averages out, unless it is clamped.
            source = everyone.values if endpoint.winsorize else everyone.means
            scores.append(endpoint.score(source[0, :, index]).mean(axis=0))
        self.true_scores = np.array(scores)

    def people(self, u: Floats) -> People:
        design, truth = self._design, self._truth
        covariates = {
            name: distribution.quantile(uniforms)
            for (name, distribution), uniforms in zip(truth.covariates.items(), u[2:], strict=True)
        }
        for covariate in design.covariates:
            if isinstance(covariate, Number) and covariate.limits:
                covariates[covariate.name] = covariates[covariate.name].clip(*covariate.limits)

        # A Gaussian copula ties the two endpoints' noise together.
        first, other = ndtri(u[:2])
        normals = (first, truth.correlation * first + np.sqrt(1 - truth.correlation**2) * other)
        means = np.empty((*first.shape, len(design.endpoints), len(design.arms)))
        values = np.empty_like(means)
        for index, (name, endpoint) in enumerate(design.endpoints.items()):
            mean, z = self._means(name, covariates, first.shape), normals[index][..., None]
            if endpoint.type == "binary":
                mean = mean.clip(0, 1)
                values[..., index, :] = ndtr(-z) < mean
            else:
                noise = getattr(truth, name).noise
                sd = noise.sd or endpoint.score_noise_sd * endpoint.width
                values[..., index, :] = mean + sd * noise.standard(z)
            means[..., index, :] = mean
        return People(covariates, means, values)

    def _means(
        self, name: EndpointName, covariates: dict[str, Any], shape: tuple[int, ...]
    ) -> Floats:
        """As the scenario states them, with drift: (trials, n, K)."""
        response: Response = getattr(self._truth, name)
        means = np.empty((*shape, len(self._design.arms)))
        for arm, label in enumerate(self._design.arms):
            means[..., arm] = _mean(name, response, label, covariates)
        means += response.drift * np.linspace(0, 1, shape[-1])[:, None]
        return means


def _require_probabilities(name: EndpointName, means: Floats) -> None:
    """Some may stray and be clipped, but an arm with none in range is in the wrong unit."""
    if ((means < 0) | (means > 1)).all(axis=(0, 1)).any():
        message = "expected probabilities, such as 0.2 for twenty per cent"
        raise Invalid.at(f"truth.{name}.means", message)


def _mean(name: EndpointName, response: Response, arm: str, covariates: dict[str, Any]) -> Any:
    try:
        return evaluate(response.means[arm], covariates)
    except ValueError as error:
        raise Invalid.at(f"truth.{name}.means.{arm}", str(error), response.means[arm]) from None
