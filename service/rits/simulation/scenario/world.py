"""Where simulated participants come from: a scenario's stated truth, or a null made from one."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from rits.design import Design, EndpointName, Number
from rits.errors import Invalid
from rits.simulation.scenario.formula import evaluate
from rits.simulation.scenario.keys import Response, Truth
from rits.stats.arrays import Floats

_INTEGRATION_POINTS = 2**18
_LARGEST_FEATURE = 1e100  # its square must still be a number


@dataclass(frozen=True)
class People:
    covariates: dict[str, Any]  # each (trials, n)
    means: Floats  # (trials, n, endpoints, K), in the endpoints' own units
    values: Floats  # what each would show on each arm, likewise
    risks: Floats  # of each kind of adverse event that the truth states, (trials, n, kinds, K)


class World(Protocol):
    dimensions: int  # uniform numbers needed for each participant
    true_scores: Floats  # each arm's mean score in the population, (endpoints, K)
    warnings: list[str]  # about its source

    def people(self, u: Floats) -> People:
        """`u` is (dimensions, trials, n)."""


class StatedWorld:
    def __init__(self, design: Design, truth: Truth) -> None:
        self._design, self._truth = design, truth
        self.warnings: list[str] = []
        self.dimensions = len(truth.covariates) + 2
        # The order of the points stands in for time. The seed is fixed: this is a quadrature.
        sobol = qmc.Sobol(self.dimensions, rng=0).random(_INTEGRATION_POINTS)
        u = sobol.T[:, None, :].clip(1e-12, 1 - 1e-12)
        everyone = self.people(u)
        _require_usable_covariates(design, everyone)
        scores = []
        for index, (name, endpoint) in enumerate(design.endpoints.items()):
            if endpoint.type == "binary":
                stated = self._means(name, everyone.covariates, u[0].shape)
                _require_probabilities(f"truth.{name}.means", stated)
            # Noise averages out, unless it is clamped.
            source = everyone.values if endpoint.winsorize else everyone.means
            scores.append(endpoint.score(source[0, :, index]).mean(axis=0))
        self.true_scores = np.array(scores)
        for index, kind in enumerate(truth.adverse_events):
            _require_probabilities(f"truth.adverse_events.{kind}", everyone.risks[:, :, index])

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
        risks = np.empty((*first.shape, len(truth.adverse_events), len(design.arms)))
        for index, (kind, formulas) in enumerate(truth.adverse_events.items()):
            field = f"truth.adverse_events.{kind}"
            risks[..., index, :] = self._by_arm(field, formulas, covariates, first.shape)
        return People(covariates, means, values, risks)

    def _means(
        self, name: EndpointName, covariates: dict[str, Any], shape: tuple[int, ...]
    ) -> Floats:
        """As the scenario states them, with drift: (trials, n, K)."""
        response: Response = getattr(self._truth, name)
        means = self._by_arm(f"truth.{name}.means", response.means, covariates, shape)
        means += response.drift * np.linspace(0, 1, shape[-1])[:, None]
        return means

    def _by_arm(
        self,
        field: str,
        formulas: dict[str, str],
        covariates: dict[str, Any],
        shape: tuple[int, ...],
    ) -> Floats:
        by_arm = np.empty((*shape, len(self._design.arms)))
        for index, arm in enumerate(self._design.arms):
            try:
                by_arm[..., index] = evaluate(formulas[arm], covariates)
            except ValueError as error:
                raise Invalid.at(f"{field}.{arm}", str(error), formulas[arm]) from None
        return by_arm


class NullWorld:
    """Another world's participants, who show on every arm what they would show on the control."""

    def __init__(self, world: World) -> None:
        self._world, self.dimensions, self.warnings = world, world.dimensions, world.warnings
        self.true_scores = _as_control(world.true_scores)

    def people(self, u: Floats) -> People:
        people = self._world.people(u)
        by_arm = (people.means, people.values, people.risks)
        return People(people.covariates, *map(_as_control, by_arm))


def _as_control(by_arm: Floats) -> Floats:
    return by_arm[..., :1].repeat(by_arm.shape[-1], axis=-1)


def _require_usable_covariates(design: Design, people: People) -> None:
    for each in design.covariates:
        if isinstance(each, Number):
            farthest = np.abs(people.covariates[each.name] - each.center).max()
            if farthest > each.scale * _LARGEST_FEATURE ** (1 / each.degree):
                message = "too large to fit; give the design a `center` and a `scale` like these"
                raise Invalid.at(f"truth.covariates.{each.name}", message)


def _require_probabilities(field: str, means: Floats) -> None:
    """Some may stray and be clipped, but an arm with none in range is in the wrong unit."""
    if ((means < 0) | (means > 1)).all(axis=(0, 1)).any():
        raise Invalid.at(field, "expected probabilities, such as 0.2 for twenty per cent")
