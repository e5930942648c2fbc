"""Participants resampled from a finished trial.

On the arm that they really had, they show what was observed. On any other, they show a random
forest's prediction plus one of that arm's out-of-bag residuals.
"""

from pathlib import Path

import numpy as np

from rits.design import Design, Endpoint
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
        cohort = Cohort(state)
        sample, people = cohort.samples["efficacy"], cohort.participants
        self._covariates = {
            each.name: np.array([p.covariates[each.name] for p in people])
            for each in design.covariates
        }
        self._outcomes: list[list[_Outcomes]] = []
        for name, endpoint in design.endpoints.items():
            # As observed: `missing_as` is for the dropouts that the scenario states.
            values = np.array([p.value(name) for p in people], dtype=float)
            seen = sample.in_arm & ~np.isnan(values)[:, None]
            if (fewest := int(seen.sum(axis=0).min())) < _FEWEST_RESULTS:
                message = (
                    f"each arm needs {_FEWEST_RESULTS} results to learn from; one has {fewest}"
                )
                raise Invalid.at(name, message)
            self._outcomes.append(
                [_Outcomes(endpoint, sample.phi, values, rows) for rows in seen.T]
            )
        self.true_scores = np.array([[o.true_score for o in arms] for arms in self._outcomes])
        self._means = np.array([[o.mean for o in arms] for arms in self._outcomes])

    def people(self, u: Floats) -> People:
        rows = (u[0] * self._means.shape[-1]).astype(np.intp)
        values = [
            [outcomes.draw(rows, uniforms) for outcomes in arms]
            for arms, uniforms in zip(self._outcomes, u[1:], strict=False)
        ]
        return People(
            {name: column[rows] for name, column in self._covariates.items()},
            np.moveaxis(self._means, -1, 0)[rows],
            np.moveaxis(np.array(values), (0, 1), (-2, -1)),
            risks=np.empty((*rows.shape, 0, len(values[0]))),
        )


class _Outcomes:
    """One endpoint on one arm, for everyone in the table."""

    def __init__(self, endpoint: Endpoint, phi: Floats, values: Floats, seen: Bools) -> None:
        try:
            from sklearn.ensemble import RandomForestRegressor
        except ImportError:
            raise Invalid.at("past", "needs the extra `replay`: pip install '.[replay]'") from None
        forest = RandomForestRegressor(
            200, min_samples_leaf=5, max_features=1 / 3, oob_score=True, random_state=0
        ).fit(phi[seen], values[seen])
        residuals = values[seen] - forest.oob_prediction_
        self._binary, self._seen = endpoint.type == "binary", seen
        self._residuals = residuals - residuals.mean()
        self.mean: Floats = forest.predict(phi)
        self._centre = np.where(seen, values, self.mean)
        self.mean[seen] = forest.oob_prediction_  # so that regret does not count anyone's luck
        scores = endpoint.score(self._centre)
        if endpoint.winsorize and not self._binary:
            scores[~seen] = endpoint.score(self.mean[~seen, None] + self._residuals).mean(axis=1)
        self.true_score = scores.mean()

    def draw(self, rows: Ints, u: Floats) -> Floats:
        if self._binary:
            return (u < self._centre[rows]).astype(float)
        residual = self._residuals[(u * len(self._residuals)).astype(np.intp)]
        drawn: Floats = self._centre[rows] + np.where(self._seen[rows], 0, residual)
        return drawn
