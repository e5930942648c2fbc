"""Many looks at many trials, as the simulator takes them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rits.stats.arrays import Arrays, Bools, Floats, Ints, combine, runs
from rits.stats.intervals.moments import Moments
from rits.stats.intervals.running import masked_moments, running_moments
from rits.stats.intervals.sample import Sample

_CELLS_AT_ONCE = 400_000  # looks × participants × arms
_MOST_RUNNING_PRODUCTS = 2_000_000  # running sums are quicker, but hold every participant's φφ′


@dataclass(frozen=True)
class Series:
    """One endpoint of a batch of trials, and when each result comes in."""

    sample: Sample  # (trials, n); a score of NaN is a result that is declared missing
    first_seen: Ints  # the first look to see each final result, or that it is missing, (trials, n)
    looks: int  # a result with `first_seen` of this or more is never seen
    earlier_seen: Ints | None = None  # as `first_seen`, for the sample's `earlier` scores
    randomized: Ints | None = None  # how many are in by each look, (trials, looks); default: all

    def part(self, trials: slice | Bools, looks: slice = slice(None)) -> "Series":
        """Some of the trials, at a run of the looks."""
        start, stop, _ = looks.indices(self.looks)
        return Series(
            self.sample.trial(trials),
            (self.first_seen[trials] - start).clip(0),
            stop - start,
            None if self.earlier_seen is None else (self.earlier_seen[trials] - start).clip(0),
            None if self.randomized is None else self.randomized[trials, looks],
        )

    def at(self, look: Ints, chosen: Bools) -> "Series":
        """The `chosen` trials, each at its own `look` alone. Both are (trials,)."""
        some, own = self.part(chosen), look[chosen, None]
        return Series(
            some.sample,
            some.first_seen - own,
            1,
            None if some.earlier_seen is None else some.earlier_seen - own[..., None],
            None if some.randomized is None else np.take_along_axis(some.randomized, own, axis=1),
        ).part(slice(None))

    @property
    def ended(self) -> Bools:
        """Whose final result each look has, or knows to be missing, (trials, looks, n)."""
        return self.first_seen[:, None] <= np.arange(self.looks)[:, None]

    @property
    def scores(self) -> Floats:
        """What each look has, (trials, looks, visits, n), with NaN for the rest."""
        score, seen = self.sample.score[:, None], self.first_seen[:, None]
        if self.sample.earlier is not None and self.earlier_seen is not None:
            score = np.concatenate([self.sample.earlier.mT, score], axis=1)
            seen = np.concatenate([self.earlier_seen.mT, seen], axis=1)
        is_seen = seen[:, None] <= np.arange(self.looks)[:, None, None]
        return np.where(is_seen, score[:, None], np.nan)

    def map(self, function: Callable[[Sample, Bools], Arrays]) -> Arrays:
        """Call `function` on one trial, and on whom some of its looks see, (looks, n).

        It returns an array that leads with those looks, or a dataclass of such. They are joined as
        (trials, looks, …). Taking a few looks at a time keeps memory linear in n.
        """
        trials = range(len(self.first_seen))
        by_trial = [combine(np.concatenate, list(self._parts(function, t))) for t in trials]
        return combine(np.stack, by_trial)

    def _parts(self, function: Callable[[Sample, Bools], Arrays], trial: int) -> Iterator[Arrays]:
        sample = self.sample.trial(trial)
        for run in runs(self.looks, _CELLS_AT_ONCE // sample.q.size):
            looks = np.arange(self.looks)[run]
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
