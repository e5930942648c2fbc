"""A scenario's `truth`: what participants really show on each arm."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag

from rits.design.fields import Label, OneOrMany, Real, Section, opt_in
from rits.design.values import spell
from rits.simulation.scenario.distributions import Distribution, Noise
from rits.stats.arrays import Floats

Formula = Annotated[str, Field(max_length=2000), BeforeValidator(spell)]
Onset = tuple[Annotated[Real, Field(ge=-100, le=100)], ...]
Correlation = Annotated[Real, Field(gt=-1, lt=1)]


def _for_all_or_by_arm(value: Any) -> str:
    return "<many>" if isinstance(value, dict) else "<one>"


class Response(Section):
    """In the endpoint's own units. For a binary endpoint the means are probabilities."""

    means: dict[Label, Formula] = Field(description="For each arm, a number or a formula.")
    noise: Noise = Field(Noise(), description="How results scatter about the mean.")
    drift: Real = Field(0.0, description="Added to every mean, evenly from first to last.")
    onset: Annotated[
        Annotated[Onset, Tag("<one>")] | Annotated[dict[Label, Onset], Tag("<many>")],
        Discriminator(_for_all_or_by_arm),
    ] = opt_in(
        (),
        "The share of the final effect at each visit: one list, or one for each arm but the "
        "control. Default: the design's.",
    )
    visit_means: dict[Label, dict[Label, Formula]] = opt_in(
        {}, "For an earlier visit, each arm's mean, in place of what `onset` gives."
    )
    visit_correlation: OneOrMany[Correlation, tuple[tuple[Real, ...], ...]] = opt_in(
        0.5, "Between the noise of neighbouring visits, or a whole matrix."
    )

    def correlations(self, visits: int) -> Floats:
        """(visits, visits)"""
        if isinstance(self.visit_correlation, tuple):
            return np.array(self.visit_correlation)
        steps = np.abs(np.arange(visits)[:, None] - np.arange(visits))
        matrix: Floats = self.visit_correlation**steps
        return matrix


class Truth(Section):
    covariates: dict[Label, Distribution] = Field(
        {}, max_length=100, description="For each, its distribution."
    )
    efficacy: Response = Field(description="The true efficacy.")
    safety: Response | None = Field(
        None, description="The true safety, if the design has that endpoint."
    )
    correlation: Annotated[Real, Field(ge=-1, le=1)] = Field(
        0.0, description="Between the two endpoints, for their noise."
    )
    adverse_events: dict[Label, dict[Label, Formula]] = opt_in(
        {}, "For each kind and arm, the chance that a participant has one."
    )
