"""The ways to allocate, each under a version that is logged with the draw.

A change to a method's formulas is a new entry with a higher version. The old entry stays, so
that what it drew still verifies.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rits.design import Covariates, Design
from rits.schemas.terms import Phase
from rits.stats.allocation import blocks, draw
from rits.stats.allocation import propensities as allocation
from rits.stats.allocation.models import MODELS
from rits.stats.arrays import Bools, Floats
from rits.trial.allocation.posterior_sums import Model, PosteriorSums
from rits.trial.domain.events import Block
from rits.trial.domain.state import State


class Situation(NamedTuple):
    """All that one participant's allocation may depend on, fixed as it was at that moment."""

    model: Model
    is_open: Bools
    phase: Phase
    covariates: Covariates
    sums: list[Floats]  # by arm; empty unless the phase is adaptive
    block: Block | None  # their stratum's unfinished one
    digest: bytes

    @classmethod
    def of_next(
        cls,
        state: State,
        sums: PosteriorSums,
        covariates: Covariates,
        site: str | None,
        digest: bytes,
    ) -> "Situation":
        sequence = state.enrolled + 1
        phase = allocation.phase(state.design, sequence)
        in_force = sums.in_force(sequence) if phase == "adaptive" else []
        block = state.blocks.get(state.stratum(covariates, site)) if state.blocks else None
        return cls(sums.model, state.is_open, phase, covariates, in_force, block, digest)


class Chances(NamedTuple):
    propensities: Floats  # what the analysis weights by
    block: Block | None = None  # if there is one, the arm is drawn from its places instead

    def pick(self, design: Design, digest: bytes) -> str:
        q = self.propensities
        if self.block:
            q = blocks.chances(np.array([self.block.places[arm] for arm in design.arms]))
        return design.arms[draw.pick(q, draw.uniform(digest))]


def _least_tolerance(situation: Situation) -> Floats:
    return np.where(situation.is_open, allocation.LEAST_TOLERANCE, 0.0)


class Method(NamedTuple):
    version: int
    serves: Callable[[Design, Phase], bool]
    # For several participants at once, under one design and with the same arms open.
    chances: Callable[[Sequence[Situation]], list[Chances]]
    # How far from these an honest machine's propensities can be, by arm.
    tolerance: Callable[[Situation], Floats] = _least_tolerance


def _thompson_sampling(situations: Sequence[Situation]) -> list[Chances]:
    first = situations[0]
    sums, covariates = [each.sums for each in situations], [each.covariates for each in situations]
    return list(map(Chances, first.model.adaptive(sums, covariates, first.is_open)))


def _rounding(situation: Situation) -> Floats:
    return situation.model.tolerance(situation.sums, situation.covariates, situation.is_open)


def _equal(situations: Sequence[Situation]) -> list[Chances]:
    return [Chances(allocation.equal(each.is_open)) for each in situations]


def _ratio_and_blocks(situations: Sequence[Situation]) -> list[Chances]:
    return [
        Chances(blocks.shares(each.model.design.ratio, each.is_open), each.block or _start(each))
        for each in situations
    ]


def _start(situation: Situation) -> Block | None:
    design, u = situation.model.design, blocks.size_uniform(situation.digest)
    if design.allocation.blocks is None:
        return None
    sizes = design.allocation.blocks.sizes
    places = blocks.new_block(design.ratio, sizes, situation.is_open, u).tolist()
    return Block(size=sum(places), places=dict(zip(design.arms, places, strict=True)))


def _is_restricted(design: Design) -> bool:
    return bool(design.allocation.ratio or design.allocation.blocks)


def _adaptive(model: str, version: int) -> Method:
    def serves(design: Design, phase: Phase) -> bool:
        return phase == "adaptive" and design.allocation.model == model

    return Method(version, serves, _thompson_sampling, _rounding)


METHODS = [
    *(_adaptive(name, model.version) for name, model in MODELS.items()),
    Method(1, lambda design, phase: phase != "adaptive" and not _is_restricted(design), _equal),
    Method(
        2, lambda design, phase: phase != "adaptive" and _is_restricted(design), _ratio_and_blocks
    ),
]


def methods_for(design: Design, phase: Phase) -> dict[int, Method]:
    """By version. A live draw takes the highest, and a replay the one that was logged."""
    return {method.version: method for method in METHODS if method.serves(design, phase)}
