"""Many looks at many trials, as the simulator takes them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from rits.stats.arrays import Bools, Ints
from rits.stats.intervals.moments import Moments, Sample
from rits.stats.intervals.running import masked_moments, running_moments

Arrays = TypeVar("Arrays")
_CELLS_AT_ONCE = 400_000  # looks × participants × arms
_MOST_RUNNING_PRODUCTS = 2_000_000  # running sums are quicker, but hold every participant's φφ′


@dataclass(frozen=True)
class Series:
    """One measure of a batch of trials, and when each result comes in."""

    sample: Sample  # (trials, n); a score of NaN is a result that is declared missing
    first_seen: Ints  # the first look to see each result, or that it is missing, (trials, n)
    looks: int  # a result with `first_seen` of this or more is never seen

    @staticmethod
    def together(measures: Sequence["Series"]) -> "Series | None":
        """Measures of the same trials as one, with scores (trials, measures, n), for `map`.

        It is None unless each look has their results for the same participants.
        """
        first = measures[0]
        for other in measures[1:]:
            if (other.first_seen != first.first_seen).any():
                return None
            if (other.sample.known != first.sample.known).any():
                return None
        scores = np.stack([each.sample.score for each in measures], axis=1)
        return replace(first, sample=replace(first.sample, score=scores))

    def map(self, function: Callable[[Sample, Bools], Arrays]) -> Arrays:
        """Call `function` on one trial, and on whom some of its looks see, (looks, n).

        It returns an array that leads with those looks, or a dataclass of such. They are joined as
        (trials, looks, …). Taking a few looks at a time keeps memory linear in n.
        """
        trials = range(len(self.first_seen))
        by_trial = [_join(np.concatenate, list(self._parts(function, t))) for t in trials]
        return _join(np.stack, by_trial)

    def _parts(self, function: Callable[[Sample, Bools], Arrays], trial: int) -> Iterator[Arrays]:
        sample = self.sample.trial(trial)
        step = max(1, _CELLS_AT_ONCE // sample.q.size)
        for start in range(0, self.looks, step):
            looks = np.arange(start, min(start + step, self.looks))
            yield function(sample, self.first_seen[trial] <= looks[:, None])

    @cached_property
    def moments(self) -> Moments:
        """Of everyone with a result, (trials, looks, …)."""
        products = self.sample.phi.size * self.sample.phi.shape[-1]
        if self.counts is not None and products <= _MOST_RUNNING_PRODUCTS:
            return running_moments(self.sample, self.counts)
        return self.concurrent_moments(None)

    def concurrent_moments(self, arm: int | None) -> Moments:
        """Of those with a result who could have received `arm`, or of all for None."""
        return self.map(lambda sample, seen: masked_moments(sample, seen & sample.known, arm))

    @cached_property
    def counts(self) -> Ints | None:
        """If each look sees just the first so many participants, with every arm open: how many."""
        first = self.first_seen[0]
        in_order = (self.first_seen == first).all() and (np.diff(first) >= 0).all()
        if not (in_order and first[0] == 0 and self.sample.known.all() and self.sample.q.all()):
            return None
        counts: Ints = first.searchsorted(np.arange(self.looks), side="right")
        return counts


def _join(join: Callable[[Any], Any], parts: Sequence[Arrays]) -> Arrays:
    first: Any = parts[0]
    if isinstance(first, np.ndarray):
        return cast(Arrays, join(parts))
    columns = (join([getattr(part, field.name) for part in parts]) for field in fields(first))
    return cast(Arrays, type(first)(*columns))
