"""Participants who leave. Whoever misses one visit misses every later one."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from rits.design import EndpointName
from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.keys import Leaving
from rits.simulation.scenario.world import People, World, population
from rits.stats.arrays import Floats


class WithDropout:
    """Another world's participants, without the results that they do not stay for."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        self._scenario, self._world, design = scenario, world, scenario.design
        self.dimensions, self.warnings = 1 + world.dimensions, world.warnings
        self.true_scores = dict(world.true_scores)
        imputed = {n: e.missing_as for n, e in design.endpoints.items() if e.missing_as is not None}
        if imputed or isinstance(scenario.dropout, Leaving):
            everyone = population(design, world)
            self._control_means = everyone.values["efficacy"][0, :, 0].mean(axis=0)
            for name, value in imputed.items():
                self.true_scores[name] = self._score_with_imputation(everyone, name, value)

    def people(self, u: Floats) -> People:
        people = self._world.people(u[1:])
        values = {
            name: np.where(u[0][..., None, None] < self._chance_gone(people, name), np.nan, each)
            for name, each in people.values.items()
        }
        return replace(people, values=values)

    def _chance_gone(self, people: People, name: EndpointName) -> Floats:
        """By each of the endpoint's visits. It broadcasts to (trials, n, K, visits)."""
        scenario, dropout = self._scenario, self._scenario.dropout
        if not isinstance(dropout, Leaving):
            arms = scenario.design.arms
            rates = [dropout.get(a, 0.0) if isinstance(dropout, dict) else dropout for a in arms]
            return np.outer(rates[:1] if scenario.no_effect else rates, self._share_gone(name))
        efficacy = scenario.design.efficacy
        gain = (people.values["efficacy"] - self._control_means)[..., :-1] / efficacy.step
        stays = expit(dropout.slope * gain / efficacy.score_noise_sd - logit(dropout.per_visit))
        still_in = np.insert(stays.cumprod(axis=-1), 0, 1, axis=-1)
        visits_before = np.searchsorted(
            scenario.follow_up("efficacy")[:-1], scenario.follow_up(name)
        )
        gone: Floats = 1 - still_in[..., visits_before]
        return gone

    def _share_gone(self, name: EndpointName) -> Floats:
        """Of those who drop out. They go evenly over the visits, up to efficacy's last."""
        scenario = self._scenario
        if not scenario.design.has_visits:
            return np.ones(1)
        times = np.unique(
            np.concatenate([scenario.follow_up(n) for n in scenario.design.endpoints])
        )
        count, last = (
            times.searchsorted(each, side="right")
            for each in (scenario.follow_up(name), scenario.follow_up("efficacy")[-1:])
        )
        share: Floats = np.minimum(count / last, 1)
        return share

    def _score_with_imputation(self, everyone: People, name: EndpointName, value: float) -> Floats:
        """With `missing_as`, an arm's true mean takes in the value that its dropouts are given."""
        endpoint, mean = self._scenario.design.endpoints[name], self._world.true_scores[name]
        scores = endpoint.score(everyone.values[name][0, ..., -1])
        gone = np.broadcast_to(self._chance_gone(everyone, name)[..., -1], (1, *scores.shape))[0]
        # Those who leave need not be average.
        selection = (gone * (scores - scores.mean(axis=0))).mean(axis=0)
        with_them: Floats = mean + gone.mean(axis=0) * (endpoint.score(value) - mean) - selection
        return with_them
