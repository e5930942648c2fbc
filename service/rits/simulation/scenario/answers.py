"""What is really so in a scenario: the answers that its trials are judged against."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.world import World
from rits.stats.arrays import Bools, Floats, Ints
from rits.stats.flags import NO_WINNER

# True means come from a quadrature, so smaller differences than this, in noise sds, are ties.
_TIE = 1e-3


@dataclass(frozen=True)
class Answers:
    """By dose. Effects are against the control, on the score scale."""

    effects: Floats  # (endpoints, K − 1)
    works: Bools  # it beats the control by more than the efficacy margin
    harmful: Bools  # it is worse than the control by more than the safety margin
    best: Bools  # all false if no dose should be recommended

    @classmethod
    def of(cls, scenario: Scenario, world: World) -> Self:
        design, scores = scenario.design, _analysed_scores(scenario, world)
        effects, tie = scores[:, 1:] - scores[:, :1], _TIE * design.efficacy.score_noise_sd
        works = effects[0] > design.efficacy.score_margin + tie
        harmful, eligible, utility = np.zeros_like(works), works, effects[0]
        if safety := design.safety:
            harmful = effects[1] < -safety.score_margin - _TIE * safety.score_noise_sd
            w = design.allocation.weight
            utility = w * effects[0] + (1 - w) * effects[1]
            # With no margin the design has not said what harm is too much, so utility decides.
            eligible = works & ~harmful if safety.margin else works
        best = eligible & (utility >= utility.max(where=eligible, initial=-np.inf) - tie)
        return cls(effects, works, harmful, best)

    def is_right(self, recommended: Ints) -> Bools:
        """Whether each recommendation is the best dose, or is none when none should be."""
        return np.where(recommended == NO_WINNER, not self.best.any(), self.best[recommended])


def _analysed_scores(scenario: Scenario, world: World) -> Floats:
    """With `missing_as`, an arm's mean takes in the value that its dropouts are given."""
    scores, lost = world.true_scores.copy(), np.array(scenario.dropout_by_arm)
    for index, endpoint in enumerate(scenario.design.endpoints.values()):
        if endpoint.missing_as is not None:
            scores[index] += lost * (endpoint.score(endpoint.missing_as) - scores[index])
    return scores
