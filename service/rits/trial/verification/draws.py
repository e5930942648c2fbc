"""Each allocation, made again by the method that it names."""

from typing import NamedTuple

import numpy as np

from rits.stats import draw
from rits.stats.allocation import LEAST_TOLERANCE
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


class Draws:
    """Propensities are far quicker to recompute together, so adaptive draws wait for `settle`.

    Without the seed, each draw is checked against its logged HMAC, but not the HMAC itself.
    """

    def __init__(self, seed: bytes | None) -> None:
        self._seed = seed
        self._method: Method | None = None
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
        require(method, "its `method_version` is not one that this version has for the design")
        if method is not self._method:
            self.settle()
        self._method = method
        self._waiting.append(_Logged(number, data, situation))
        if data.block or len(self._waiting) >= _AT_ONCE:  # the state is about to trust its block
            self.settle()

    def settle(self) -> None:
        """This must be called before the design or the open arms change."""
        batch, self._waiting = self._waiting, []
        if batch and self._method:
            due = self._method.chances([each.situation for each in batch])
            for logged, chances in zip(batch, due, strict=True):
                _compare(logged, chances, self._method)
                self.checked += 1


def _compare(logged: _Logged, due: Chances, method: Method) -> None:
    event, data, situation = logged
    design = situation.model.design
    q = np.array([data.propensities[arm] for arm in design.arms])
    gap = np.abs(q - due.propensities)
    # A closed arm must have exactly 0. The method's own bound is slow, and seldom needed.
    if (gap > LEAST_TOLERANCE * situation.is_open).any() and not (
        gap <= method.tolerance(situation)
    ).all():
        given, expected = q.tolist(), due.propensities.tolist()
        problem = f"its propensities are {given}; the design and data give {expected}"
        raise Discrepancy(problem, event)
    require(data.block == due.block, "its `block` is not the one that was due", event)
    arm = Chances(q, due.block).pick(design, situation.digest)
    require(data.arm == arm, f"its arm is {data.arm!r}; the draw gives {arm!r}", event)
