"""Participants resampled from a finished trial.

On the arm that they really had, they show what was observed. On any other, they show a random
forest's prediction plus one of that arm's out-of-bag residuals.
"""

from pathlib import Path

import numpy as np

from rits.design import Design, Endpoint, EndpointName
from rits.errors import Invalid
from rits.exchange.analysis_table import read_past_trial
from rits.exchange.formats.source import on_disk
from rits.exchange.reading import Reading
from rits.simulation.scenario.keys import Past
from rits.simulation.scenario.world import People
from rits.stats.arrays import Bools, Floats, Ints
from rits.trial.monitoring.cohort import Cohort

_FEWEST_RESULTS = 10


class PastWorld:
    dimensions = 3

    def __init__(self, design: Design, past: Past) -> None:
        reading = Reading(**past.model_dump(exclude={"file"}))
        state, warnings = read_past_trial(design, on_disk(Path(past.file)), reading)
        self.warnings = [warning.message for warning in warnings]
        people = Cohort(state).participants
        phi = design.features([p.covariates for p in people])
        in_arm = np.array([[p.arm == arm for p in people] for arm in design.arms])
        self._covariates = {
            each.name: np.array([p.covariates[each.name] for p in people])
            for each in design.covariates
        }
        self._outcomes: dict[EndpointName, list[_Outcomes]] = {}
        for name, endpoint in design.endpoints.items():
            # As observed: `missing_as` is for the dropouts that the scenario states.
            visits = design.assessments(name)
            values = np.array([[p.value(*visit) for visit in visits] for p in people], dtype=float)
            seen = in_arm & ~np.isnan(values[:, -1])
            _require_results(design, name, values, seen)
            self._outcomes[name] = [_Outcomes(endpoint, phi, values, rows) for rows in seen]
        self.true_scores = {
            name: np.array([each.true_score for each in arms])
            for name, arms in self._outcomes.items()
        }
        self._count = len(people)

    def people(self, u: Floats) -> People:
        rows, means, values = (u[0] * self._count).astype(np.intp), {}, {}
        for (name, arms), uniforms in zip(self._outcomes.items(), u[1:], strict=False):
            means[name] = np.stack([each.mean[rows] for each in arms], axis=2)
            values[name] = np.stack([each.draw(rows, uniforms) for each in arms], axis=2)
        covariates = {name: column[rows] for name, column in self._covariates.items()}
        return People(covariates, means, values, risks=np.empty((*means["efficacy"].shape, 0)))


def _require_results(design: Design, name: EndpointName, values: Floats, seen: Bools) -> None:
    for visit, column in zip(design.assessments(name)[::-1], values.T[::-1], strict=True):
        if (fewest := int((seen & ~np.isnan(column)).sum(axis=1).min())) < _FEWEST_RESULTS:
            at = f" at {visit.early_visit}" if visit.early_visit else ""
            message = (
                f"each arm needs {_FEWEST_RESULTS} results{at} to learn from; one has {fewest}"
            )
            raise Invalid.at(name, message)


class _Outcomes:
    """One endpoint on one arm, for everyone in the table. `seen` are the arm's own completers.

    All of a participant's visits take their luck from one of those, so that visits go together
    as they did in the trial.
    """

    def __init__(self, endpoint: Endpoint, phi: Floats, values: Floats, seen: Bools) -> None:
        own = _without_gaps(values[seen])
        fits = [_forest(phi, column, seen) for column in own.T]
        means = np.stack(fits, axis=-1)
        residuals = own - means[seen]
        self._endpoint, self._seen = endpoint, seen
        self._residuals = residuals - residuals.mean(axis=0)
        self._uniforms = _as_uniform(own, means[seen])
        self._centre = means.copy()
        self._centre[seen] = own
        self.mean: Floats = means[:, -1]  # out of bag, so that regret does not count anyone's luck
        scores = endpoint.score(self._centre[:, -1])
        if endpoint.winsorize and endpoint.has_outliers:
            others = self.mean[~seen, None] + self._residuals[:, -1]
            scores[~seen] = endpoint.score(others).mean(axis=1)
        self.true_score = scores.mean()

    def draw(self, rows: Ints, u: Floats) -> Floats:
        """(…, visits)"""
        donor = (u * len(self._residuals)).astype(np.intp)
        return self._endpoint.draw(
            self._centre[rows],
            noise=lambda: np.where(self._seen[rows, None], 0, self._residuals[donor]),
            uniform=lambda: np.concatenate([self._uniforms[donor, :-1], u[..., None]], axis=-1),
        )


def _without_gaps(values: Floats) -> Floats:
    """A skipped visit takes the next one's result, moved by the gap between their means."""
    filled = values.copy()
    for visit in reversed(range(values.shape[1] - 1)):
        now, following = filled[:, visit], filled[:, visit + 1]
        now[np.isnan(now)] = (following + np.nanmean(now - following))[np.isnan(now)]
    return filled


def _forest(phi: Floats, values: Floats, seen: Bools) -> Floats:
    """Everyone's prediction, which is out of bag for those `seen`, whose `values` these are."""
    try:
        from sklearn.ensemble import RandomForestRegressor
    except ImportError:
        raise Invalid.at("past", "needs the extra `replay`: pip install '.[replay]'") from None
    forest = RandomForestRegressor(
        200, min_samples_leaf=5, max_features=1 / 3, oob_score=True, random_state=0
    ).fit(phi[seen], values)
    predictions: Floats = forest.predict(phi)
    predictions[seen] = forest.oob_prediction_
    return predictions


def _as_uniform(events: Floats, chances: Floats) -> Floats:
    """Uniform numbers that would have given these yes-or-no results, rising at the last visit."""
    spread = np.random.default_rng(0).random(events.shape)
    uniforms = np.where(events > 0.5, spread * chances, chances + spread * (1 - chances))
    return uniforms[uniforms[:, -1].argsort()]
