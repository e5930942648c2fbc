"""Each allocation, made again by the method that it names."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from rits.stats.allocation import draw
from rits.stats.allocation.propensities import LEAST_TOLERANCE
from rits.trial.allocation.methods import Chances, Method, Situation, methods_for
from rits.trial.allocation.posterior_sums import PosteriorSums
from rits.trial.domain.events import Randomized
from rits.trial.domain.state import State
from rits.trial.verification.discrepancy import Discrepancy, require

_AT_ONCE = 32


class _Logged(NamedTuple):
    event: int
    data: Randomized
    situation: Situation
    method: Method


class Draws:
    """Propensities are far quicker to recompute together, so draws wait for `settle`.

    Without the seed, each draw is checked against its logged HMAC, but not the HMAC itself.
    """

    def __init__(self, seed: bytes | None) -> None:
        self._seed = seed
        self._waiting: list[_Logged] = []
        self.checked = 0

    def add(self, number: int, data: Randomized, state: State, sums: PosteriorSums) -> None:
        digest = bytes.fromhex(data.hmac)
        if self._seed is not None:
            due = draw.keyed_digest(self._seed, data.sequence)
            require(digest == due, "the seed gives another hmac")
        situation = Situation.of_next(state, sums, data.covariates, data.site, digest)
        require(data.phase == situation.phase, f"its `phase` is not {situation.phase}")
        method = methods_for(state.design, situation.phase).get(data.method_version)
        if method is None:
            raise Discrepancy("its `method_version` is not one that rits has for this design")
        self._waiting.append(_Logged(number, data, situation, method))
        if len(self._waiting) == _AT_ONCE:  # each holds the sums that it saw, so memory is bounded
            self.settle()

    def settle(self) -> None:
        """This must be called before the design or the open arms change."""
        waiting, self._waiting = self._waiting, []
        for method, run in groupby(waiting, key=lambda each: each.method):
            batch = list(run)
            due = method.chances([each.situation for each in batch])
            for logged, chances in zip(batch, due, strict=True):
                _compare(logged, chances)
                self.checked += 1


def _compare(logged: _Logged, due: Chances) -> None:
    event, data, situation, method = logged
    design = situation.model.design
    q = np.array([data.propensities[arm] for arm in design.arms])
    gap = np.abs(q - due.propensities)
    # A closed arm must have exactly 0. The method's own bound is slow, and seldom needed.
    least = LEAST_TOLERANCE * situation.is_open
    allowed = least if (gap <= least).all() else method.tolerance(situation)
    if not (gap <= allowed).all():
        given, expected = q.tolist(), due.propensities.tolist()
        problem = f"its propensities are {given}; the design and data give {expected}"
        raise Discrepancy(problem, event)
    require(data.block == due.block, "its `block` is not the one that was due", event)
    arm = Chances(q, due.block).pick(design, situation.digest)
    require(data.arm == arm, f"its arm is {data.arm!r}; the draw gives {arm!r}", event)
