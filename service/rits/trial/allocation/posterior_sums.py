"""The posterior's running sums, and the propensities that they give."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rits.design import Covariates, Design
from rits.errors import Damaged
from rits.stats import allocation, posterior
from rits.stats.arrays import Bools, Floats
from rits.trial.domain.state import Change, State

_STORED = np.dtype("<f8")
_MOST_WAITING = 128


class _Term(NamedTuple):
    covariates: Covariates
    values: list[float | None]  # by endpoint
    sign: float  # −1 takes it back


class Model:
    """What never changes in a trial, worked out once."""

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
        stacked = np.array(sums)
        totals = (stacked[:, :, 0] + stacked[:, :, 1]).swapaxes(1, 2)
        phi = self.design.features(covariates)
        return allocation.adaptive(self.design, self.prior, totals, phi, is_open)

    def pack(self, sums: Floats) -> bytes:
        return sums.astype(_STORED, copy=False).tobytes()

    def unpack(self, stored: bytes) -> Floats:
        try:
            return np.frombuffer(stored, _STORED).reshape(self.shape)
        except (TypeError, ValueError):
            raise Damaged from None


class Sampler:
    """Sums by arm: the latest, and with `update_every` above 1, those the batch began with."""

    def __init__(self, model: Model) -> None:
        self.model, self.design = model, model.design
        self.batch: dict[str, Floats] = {}
        self.changed: set[str] = set()
        self._latest: dict[str, Floats] = {}
        # Adding many terms at once is far quicker, so they wait until the sums are needed.
        self._waiting: dict[str, list[_Term]] = defaultdict(list)

    def start(self) -> None:
        self._latest = {arm: np.zeros(self.model.shape) for arm in self.design.arms}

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
        by_arm = self.latest if allocation.starts_batch(self.design, sequence) else self.batch
        return [by_arm[arm] for arm in self.design.arms]

    def propensities(self, state: State, covariates: Covariates) -> Floats:
        """For the next participant."""
        sequence = state.enrolled + 1
        if allocation.phase(self.design, sequence) != "adaptive":
            return allocation.equal(state.is_open)
        q: Floats = self.model.adaptive([self.in_force(sequence)], [covariates], state.is_open)[0]
        return q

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

    def add(self, other: "Sampler") -> None:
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
