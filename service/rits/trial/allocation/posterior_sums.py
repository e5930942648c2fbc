"""The posterior's running sums, and the propensities that they give."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from rits.design import Covariates, Design, EndpointName
from rits.errors import Damaged
from rits.stats import analysed
from rits.stats.allocation import propensities as allocation
from rits.stats.allocation.models import model_for
from rits.stats.arrays import Bools, Floats, runs
from rits.trial.domain.participant import Participant, recorded
from rits.trial.domain.state import Change

_STORED = np.dtype("<f8")
_MOST_WAITING = 128
_FLOATS_AT_ONCE = 500_000


class _Term(NamedTuple):
    participant: Participant
    sign: float  # −1 takes it back


class Model:
    """What follows from one version of the design, worked out once."""

    def __init__(self, design: Design) -> None:
        self.design, self.kind = design, model_for(design)
        self.shape = (2, *self.kind.shape)  # each sum, and its rounding error

    def adaptive(
        self, sums: Sequence[Sequence[Floats]], covariates: Sequence[Covariates], is_open: Bools
    ) -> Floats:
        """The propensities of several participants, each from their own sums by arm."""
        phi = self.design.features(covariates)
        parts = runs(len(phi), _FLOATS_AT_ONCE // (len(is_open) * math.prod(self.kind.shape)))
        return np.vstack(
            [allocation.adaptive(self.kind, _totals(sums[p]), phi[p], is_open) for p in parts]
        )

    def tolerance(self, sums: Sequence[Floats], covariates: Covariates, is_open: Bools) -> Floats:
        """How far rounding on another processor can move each of one participant's."""
        phi = self.design.features([covariates])
        by_arm: Floats = allocation.tolerance(self.kind, _totals([sums]), phi, is_open)[0]
        return by_arm

    def terms(self, people: Sequence[Participant]) -> Floats:
        """Each one's share of their arm's sums, (people, endpoints, rows, columns)."""
        phi = self.design.features([each.covariates for each in people])
        terms = [self.kind.term(e, phi, self._scores(people, e)) for e in self.design.endpoints]
        return np.stack(terms, axis=1)

    def _scores(self, people: Sequence[Participant], name: EndpointName) -> Floats:
        endpoint = self.design.endpoints[name]
        return endpoint.score(analysed.values(endpoint, *recorded(self.design, people, name)))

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
                self._waiting[after.arm].append(_Term(participant, sign))
                self.changed.add(after.arm)
        if len(self._waiting.get(after.arm, ())) > _MOST_WAITING:
            self._settle(after.arm)

    def add(self, other: "PosteriorSums") -> None:
        for arm in other.changed:
            self._latest[arm] = _accumulate(self.latest[arm], other.latest[arm])
        self.changed |= other.changed

    def _settle(self, arm: str) -> None:
        people, signs = zip(*self._waiting.pop(arm), strict=True)
        addends = self.model.terms(people) * np.reshape(signs, (-1, 1, 1, 1))
        self._latest[arm] = _accumulate(self._latest[arm], addends)


def _accumulate(total: Floats, addends: Floats) -> Floats:
    """Add `addends`, along their first axis, to a total kept as a (sum, rounding error) pair.

    Knuth's two-sum keeps what plain addition drops, so taking back a slip of 1e9 leaves no trace.
    """
    terms, error = np.concatenate([total[:1], addends]), total[1]
    while (half := len(terms) // 2) > 0:
        left, right = terms[:half], terms[half : 2 * half]
        both = left + right
        kept = both - left
        error = error + ((left - (both - kept)) + (right - kept)).sum(axis=0)
        terms = np.concatenate([both, terms[-1:]]) if len(terms) % 2 else both
    return np.array([terms[0], error])
