"""The posterior's running sums, and the propensities that they give."""

from functools import cached_property

import numpy as np

from rits.design import Covariates, Design
from rits.stats import allocation, posterior
from rits.stats.arrays import Floats
from rits.trial.participant import Participant
from rits.trial.state import Change, State

_STORED = np.dtype("<f8")


class Model:
    """What never changes in a trial, worked out once."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.shape = (2, len(design.endpoints), design.width, design.width + 1)

    @cached_property
    def prior(self) -> posterior.Prior:
        return posterior.Prior.of(self.design)

    def pack(self, sums: Floats) -> bytes:
        return sums.astype(_STORED, copy=False).tobytes()

    def unpack(self, stored: bytes) -> Floats:
        return np.frombuffer(stored, _STORED).reshape(self.shape)


class Sampler:
    """Sums by arm: the latest, and with `update_every` above 1, those the batch began with."""

    def __init__(self, model: Model) -> None:
        self.model, self.design = model, model.design
        self.latest: dict[str, Floats] = {}
        self.batch: dict[str, Floats] = {}
        self.changed: set[str] = set()

    def start(self) -> None:
        self.latest = {arm: np.zeros(self.model.shape) for arm in self.design.arms}

    def propensities(self, state: State, covariates: Covariates) -> Floats:
        """For the next participant."""
        design, sequence = self.design, state.enrolled + 1
        if allocation.phase(design, sequence) != "adaptive":
            return allocation.equal(state.is_open)
        by_arm = self.latest if allocation.starts_batch(design, sequence) else self.batch
        sums = np.array([by_arm[arm] for arm in design.arms]).sum(axis=1).swapaxes(0, 1)
        fit = posterior.update(self.model.prior, sums)
        return allocation.adaptive(design, fit, design.features([covariates])[0], state.is_open)

    def follow(self, change: Change) -> None:
        before, after = change
        if before is None:
            batched = self.design.allocation.update_every > 1
            if batched and allocation.starts_batch(self.design, after.sequence):
                self.batch = dict(self.latest)
                self.changed.update(self.design.arms)
            return
        old, new = self._counted(before), self._counted(after)
        if before.covariates == after.covariates:
            for same in old.keys() & new.keys():
                if old[same] == new[same]:
                    del old[same], new[same]
        self._add(before, old, -1)
        self._add(after, new, +1)

    def _counted(self, participant: Participant) -> dict[int, float]:
        """The scores that belong in the sums, by endpoint index."""
        return {
            index: endpoint.score(value)
            for index, (name, endpoint) in enumerate(self.design.endpoints.items())
            if not participant.excluded and (value := participant.value(name)) is not None
        }

    def _add(self, participant: Participant, scores: dict[int, float], sign: int) -> None:
        if not scores:
            return
        phi = self.design.features([participant.covariates])[0]
        addend = np.zeros(self.model.shape[1:])
        for index, score in scores.items():
            addend[index] = sign * posterior.term(phi, np.asarray(score))
        self.latest[participant.arm] = posterior.accumulate(self.latest[participant.arm], addend)
        self.changed.add(participant.arm)
