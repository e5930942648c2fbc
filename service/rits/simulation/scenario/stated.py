"""Participants drawn from a scenario's stated truth."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from rits.design import Design, EndpointName, Number
from rits.errors import Invalid
from rits.simulation.scenario.formula import evaluate
from rits.simulation.scenario.truth import Response, Truth
from rits.simulation.scenario.world import ByEndpoint, People, population
from rits.stats.arrays import Floats

_LARGEST_FEATURE = 1e100  # its square must still be a number


class StatedWorld:
    """A participant's uniform numbers are for the two last visits, the covariates, and the rest."""

    def __init__(self, design: Design, truth: Truth) -> None:
        self._design, self._truth = design, truth
        self.warnings: list[str] = []
        earlier = sum(endpoint.visit_count - 1 for endpoint in design.endpoints.values())
        self.dimensions = 2 + len(truth.covariates) + earlier
        self.true_scores: ByEndpoint = {}
        everyone = population(design, self)
        _require_usable_covariates(design, everyone)
        for name, endpoint in design.endpoints.items():
            if endpoint.is_rate:
                stated = self._means(name, everyone.covariates, everyone.risks.shape[:2])
                _require_probabilities(f"truth.{name}.means", stated[..., -1])
                for visit in self._response(name).visit_means:
                    at_visit = stated[..., endpoint.visits.index(visit)]
                    _require_probabilities(f"truth.{name}.visit_means.{visit}", at_visit)
            # Noise averages out, unless it is clamped.
            source = everyone.values[name][..., -1] if endpoint.winsorize else everyone.means[name]
            self.true_scores[name] = endpoint.score(source[0]).mean(axis=0)
        for index, kind in enumerate(truth.adverse_events):
            _require_probabilities(f"truth.adverse_events.{kind}", everyone.risks[..., index])

    def people(self, u: Floats) -> People:
        design, truth, shape = self._design, self._truth, u.shape[1:]
        for_covariates = slice(2, 2 + len(truth.covariates))
        covariates = self._covariates(u[for_covariates])
        normals = self._normals(ndtri(np.delete(u, for_covariates, axis=0)))
        means, values = {}, {}
        for name, endpoint in design.endpoints.items():
            by_visit = endpoint.possible_means(self._means(name, covariates, shape))
            means[name] = by_visit[..., -1]
            values[name] = self._results(name, by_visit, normals[name][:, :, None])
        risks = np.empty((*shape, len(design.arms), len(truth.adverse_events)))
        for index, (kind, formulas) in enumerate(truth.adverse_events.items()):
            field = f"truth.adverse_events.{kind}"
            risks[..., index] = self._by_arm(field, formulas, covariates, shape)
        return People(covariates, means, values, risks)

    def _response(self, name: EndpointName) -> Response:
        response: Response = getattr(self._truth, name)
        return response

    def _covariates(self, u: Floats) -> dict[str, Any]:
        stated = zip(self._truth.covariates.items(), u, strict=True)
        covariates = {name: law.quantile(uniforms) for (name, law), uniforms in stated}
        for covariate in self._design.covariates:
            if isinstance(covariate, Number) and covariate.limits:
                covariates[covariate.name] = covariates[covariate.name].clip(*covariate.limits)
        return covariates

    def _normals(self, independent: Floats) -> ByEndpoint:
        """The Gaussian copula of the noise, (trials, n, visits).

        Going back from the last visit, each has a part of its own. The two endpoints' own parts
        are correlated at their last visits, and at each earlier one that they share.
        """
        design, correlation = self._design, self._truth.correlation
        spare, normals = iter(independent[2:]), {}
        own: dict[str, Floats] = {}
        for last, (name, endpoint) in zip(independent, design.endpoints.items(), strict=False):
            parts = {"": last} | {visit: next(spare) for visit in endpoint.visits[-2::-1]}
            for visit in parts.keys() & own.keys():
                parts[visit] = correlation * own[visit] + np.sqrt(1 - correlation**2) * parts[visit]
            backwards = self._response(name).correlations(len(parts))[::-1, ::-1]
            mixed = np.stack(list(parts.values()), axis=-1) @ np.linalg.cholesky(backwards).T
            own, normals[name] = parts, mixed[..., ::-1]
        return normals

    def _results(self, name: EndpointName, means: Floats, z: Floats) -> Floats:
        endpoint, noise = self._design.endpoints[name], self._response(name).noise
        usual = noise.sd or endpoint.score_noise_sd * endpoint.width
        sd = np.array([[usual[a] if isinstance(usual, dict) else usual] for a in self._design.arms])
        return endpoint.draw(means, noise=lambda: sd * noise.standard(z), uniform=lambda: ndtr(-z))

    def _means(
        self, name: EndpointName, covariates: dict[str, Any], shape: tuple[int, ...]
    ) -> Floats:
        """As the scenario states them, with drift: (trials, n, K, visits)."""
        response, visits = self._response(name), self._design.endpoints[name].visits
        last = self._by_arm(f"truth.{name}.means", response.means, covariates, shape)[..., None]
        means = last - (1 - self._onset(name)) * (last - last[:, :, :1])
        for visit, formulas in response.visit_means.items():
            field = f"truth.{name}.visit_means.{visit}"
            means[..., visits.index(visit)] = self._by_arm(field, formulas, covariates, shape)
        means += response.drift * np.linspace(0, 1, shape[-1])[:, None, None]
        return means

    def _onset(self, name: EndpointName) -> Floats:
        """(K or 1, visits)"""
        given, usual = self._response(name).onset, self._design.onset(name)
        if isinstance(given, dict):
            return np.array([given.get(arm, usual) for arm in self._design.arms])
        return np.array([given or usual])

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
