"""What is really so in a scenario: the answers that its trials are judged against."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rits.design import Design
from rits.simulation.scenario.world import ByEndpoint, World
from rits.stats.arrays import Bools, Ints
from rits.stats.flags import NO_WINNER

# True means come from a quadrature, so smaller differences than this, in noise sds, are ties.
_TIE = 1e-3


@dataclass(frozen=True)
class Answers:
    """For each arm but the control, (K − 1,). Nothing is true of a comparator."""

    effects: ByEndpoint  # against the control, on the score scale
    is_dose: Bools
    works: Bools  # it beats the control by more than the efficacy margin
    harmful: Bools  # it is worse than the control by more than the safety margin
    acceptable: Bools  # it works, reaches the target, and is not harmful
    best: Bools  # all false if no dose should be recommended

    @classmethod
    def of(cls, design: Design, world: World) -> Self:
        effects = {name: scores[1:] - scores[0] for name, scores in world.true_scores.items()}
        benefit, tie = effects["efficacy"], _TIE * design.efficacy.score_noise_sd
        is_dose = np.isin(np.arange(1, len(design.arms)), design.dose_arms)
        works = is_dose & (benefit > design.efficacy.score_margin + tie)
        enough = works & (benefit >= design.efficacy.score_target - tie)
        harmful, eligible, utility = np.zeros_like(works), enough, benefit
        if safety := design.safety:
            tolerable = safety.score_margin + _TIE * safety.score_noise_sd
            harmful = is_dose & (effects["safety"] < -tolerable)
            utility = design.utility(benefit, effects["safety"])
            # With no margin the design has not said what harm is too much, so utility decides.
            eligible = enough & ~harmful if safety.margin else enough
        best = eligible & (utility >= utility.max(where=eligible, initial=-np.inf) - tie)
        return cls(effects, is_dose, works, harmful, enough & ~harmful, best)

    def is_right(self, recommended: Ints) -> Bools:
        """Whether each recommendation is the best dose, or is none when none should be."""
        return np.where(recommended == NO_WINNER, not self.best.any(), self.best[recommended])
