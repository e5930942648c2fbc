"""Where simulated participants come from."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.stats import qmc

from rits.design import Design, EndpointName
from rits.stats.arrays import Floats

ByEndpoint = dict[EndpointName, Floats]
_INTEGRATION_POINTS = 2**18


@dataclass(frozen=True)
class People:
    """What each would show on each arm, in the endpoints' own units."""

    covariates: dict[str, Any]  # each (trials, n)
    means: ByEndpoint  # at the last visit, (trials, n, K)
    values: ByEndpoint  # (trials, n, K, visits); NaN after they leave
    risks: Floats  # of each kind of adverse event that the truth states, (trials, n, K, kinds)


class World(Protocol):
    dimensions: int  # uniform numbers needed for each participant
    true_scores: ByEndpoint  # each arm's mean score in the population, (K,)
    warnings: list[str]  # about its source

    def people(self, u: Floats) -> People:
        """`u` is (dimensions, trials, n)."""


def population(design: Design, world: World) -> People:
    """One long trial's participants, spread so evenly that a mean over them is an integral."""
    visits = max(endpoint.visit_count for endpoint in design.endpoints.values())
    points = _INTEGRATION_POINTS >> (visits - 1).bit_length()  # so that memory does not grow
    # The order of the points stands in for time. The seed is fixed: this is a quadrature.
    sobol = qmc.Sobol(world.dimensions, rng=0).random(points)
    return world.people(sobol.T[:, None, :].clip(1e-12, 1 - 1e-12))


class NullWorld:
    """Another world's participants, who show on every arm what they would show on the control."""

    def __init__(self, world: World) -> None:
        self._world, self.dimensions, self.warnings = world, world.dimensions, world.warnings
        self.true_scores = {name: _as_control(each, 0) for name, each in world.true_scores.items()}

    def people(self, u: Floats) -> People:
        people = self._world.people(u)
        means, values = (
            {name: _as_control(by_arm, 2) for name, by_arm in each.items()}
            for each in (people.means, people.values)
        )
        return People(people.covariates, means, values, _as_control(people.risks, 2))


def _as_control(by_arm: Floats, axis: int) -> Floats:
    return by_arm.take(np.zeros(by_arm.shape[axis], dtype=np.intp), axis)
