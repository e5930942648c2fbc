"""The posterior's running sums, and the propensities that they give."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rits.design import Covariates, Design
from rits.errors import Damaged
from rits.stats.allocation import posterior
from rits.stats.allocation import propensities as allocation
from rits.stats.arrays import Bools, Floats
from rits.trial.domain.state import Change

_STORED = np.dtype("<f8")
_MOST_WAITING = 128


class _Term(NamedTuple):
    covariates: Covariates
    values: list[float | None]  # by endpoint
    sign: float  # −1 takes it back


class Model:
    """What follows from one version of the design, worked out once."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.shape = (2, len(design.endpoints), design.width, design.width + 1)

    @cached_property
    def prior(self) -> posterior.Prior:
        return posterior.Prior.of(self.design)

    def adaptive(
        self, sums: Sequence[Sequence[Floats]], covariates: Sequence[Covariates], is_open: Bools
    ) -> Floats:
        """The propensities of several participants, each from their own sums by arm."""
        phi = self.design.features(covariates)
        return allocation.adaptive(self.design, self.prior, _totals(sums), phi, is_open)

    def tolerance(self, sums: Sequence[Floats], covariates: Covariates, is_open: Bools) -> Floats:
        """How far rounding on another processor can move each of one participant's."""
        phi = self.design.features([covariates])
        by_arm: Floats = allocation.tolerance(
            self.design, self.prior, _totals([sums]), phi, is_open
        )[0]
        return by_arm

    def pack(self, sums: Floats) -> bytes:
        return sums.astype(_STORED, copy=False).tobytes()

    def unpack(self, stored: bytes) -> Floats:
        try:
            return np.frombuffer(stored, _STORED).reshape(self.shape)
        except (TypeError, ValueError):
            raise Damaged from None


def _totals(sums: Sequence[Sequence[Floats]]) -> Floats:
    """Each sum with its rounding error added, by participant, endpoint and arm."""
    stacked = np.array(sums)
    totals: Floats = (stacked[:, :, 0] + stacked[:, :, 1]).swapaxes(1, 2)
    return totals


class PosteriorSums:
    """Sums by arm: the latest, and with `update_every` above 1, those the batch began with."""

    def __init__(self, model: Model) -> None:
        self.model, self.design = model, model.design
        self.batch: dict[str, Floats] = {}
        self.changed: set[str] = set()
        self._latest: dict[str, Floats] = {}
        # Adding many terms at once is far quicker, so they wait until the sums are needed.
        self._waiting: dict[str, list[_Term]] = defaultdict(list)

    @classmethod
    def empty(cls, model: Model) -> Self:
        sums = cls(model)
        sums._latest = {arm: np.zeros(model.shape) for arm in model.design.arms}
        return sums

    def load(self, arm: str, latest: bytes, batch: bytes | None) -> None:
        self._latest[arm] = self.model.unpack(latest)
        if batch is not None:
            self.batch[arm] = self.model.unpack(batch)

    def stored(self, arm: str) -> tuple[bytes, bytes | None]:
        batch = self.model.pack(self.batch[arm]) if arm in self.batch else None
        return self.model.pack(self.latest[arm]), batch

    @property
    def latest(self) -> dict[str, Floats]:
        for arm in list(self._waiting):
            self._settle(arm)
        return self._latest

    def in_force(self, sequence: int) -> list[Floats]:
        """Each arm's sums, as this participant's allocation is to see them."""
        # There is no batch if a restore lost the participant who would have begun the first.
        is_fresh = allocation.starts_batch(self.design, sequence) or not self.batch
        by_arm = self.latest if is_fresh else self.batch
        return [by_arm[arm] for arm in self.design.arms]

    def amend(self, design: Design) -> None:
        """With a new `update_every`, the batch under way uses the results logged until now."""
        if (size := design.allocation.update_every) != self.design.allocation.update_every:
            self.batch = dict(self.latest) if size > 1 else {}
            self.changed.update(design.arms)
        self.model, self.design = Model(design), design

    def follow(self, change: Change) -> None:
        before, after = change
        if before is None:
            batched = self.design.allocation.update_every > 1
            if batched and allocation.starts_batch(self.design, after.sequence):
                self.batch = dict(self.latest)
                self.changed.update(self.design.arms)
            return
        for participant, sign in ((before, -1.0), (after, 1.0)):
            if participant.results and not participant.excluded:
                values = [
                    participant.analysed_value(self.design, name) for name in self.design.endpoints
                ]
                self._waiting[after.arm].append(_Term(participant.covariates, values, sign))
                self.changed.add(after.arm)
        if len(self._waiting.get(after.arm, ())) > _MOST_WAITING:
            self._settle(after.arm)

    def add(self, other: "PosteriorSums") -> None:
        for arm in other.changed:
            self._latest[arm] = posterior.accumulate(self.latest[arm], other.latest[arm])
        self.changed |= other.changed

    def _settle(self, arm: str) -> None:
        terms, endpoints = self._waiting.pop(arm), self.design.endpoints.values()
        phi = self.design.features([term.covariates for term in terms])
        scores = [
            [0.0 if v is None else e.score(v) for e, v in zip(endpoints, term.values, strict=True)]
            for term in terms
        ]
        signs = np.array([[term.sign * (v is not None) for v in term.values] for term in terms])
        addends = posterior.term(phi[:, None].repeat(len(endpoints), axis=1), np.array(scores))
        self._latest[arm] = posterior.accumulate(
            self._latest[arm], addends * signs[..., None, None]
        )
