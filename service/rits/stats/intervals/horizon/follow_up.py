"""What each look has of one measure, and how far that is toward the trial's end.

Arrays lead with (trials, looks). See docs/method.md, "Visits" and "The boundary".
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rits.design import Design
from rits.stats.arrays import Bools, Floats, Ints
from rits.stats.intervals.horizon.visits import complete
from rits.stats.intervals.sample import Sample
from rits.stats.intervals.series import Series


@dataclass(frozen=True)
class Results:
    sample: Sample  # for its arms, features and propensities, (trials, n)
    score: Floats  # the completed results, (..., n)
    analysed: Bools  # who has one
    final: Floats  # the final results themselves, (..., n); NaN where there is none
    settled: Bools  # who has each visit or never will, (..., V, n)
    shares: Floats  # w_v, (..., V)
    randomized: Ints  # (...)

    @classmethod
    def of(cls, series: Series) -> Self:
        sample, scores = series.sample, series.scores
        in_arm, x = sample.in_arm.mT.astype(float), sample.phi[..., 1:].mT
        own_propensity = np.take_along_axis(sample.q, sample.arm[..., None], axis=-1)[..., 0]
        completed = complete(scores, in_arm[:, None], x[:, None], own_propensity[:, None])
        everyone = np.full(scores.shape[:2], scores.shape[-1])
        return cls(
            sample,
            score=completed.score,
            analysed=completed.reached[..., 0, :],
            final=scores[..., -1, :],
            settled=completed.reached | series.ended[..., None, :],
            shares=completed.shares,
            randomized=everyone if series.randomized is None else series.randomized,
        )

    @classmethod
    def utility(cls, design: Design, efficacy: "Results", safety: "Results") -> Self:
        """From the two completed results. Its information counts final results alone."""
        final = design.utility(efficacy.final, safety.final)
        return cls(
            efficacy.sample,
            score=design.utility(efficacy.score, safety.score),
            analysed=efficacy.analysed & safety.analysed,
            final=final,
            settled=(~np.isnan(final) | efficacy.missing | safety.missing)[..., None, :],
            shares=np.ones((*final.shape[:-1], 1)),
            randomized=efficacy.randomized,
        )

    @property
    def has_final(self) -> Bools:
        return ~np.isnan(self.final)

    @property
    def missing(self) -> Bools:
        """Whose final result is declared missing."""
        return self.settled[..., -1, :] & ~self.has_final

    def vary_within(self, group: Ints) -> Bools:
        """Whether the final results differ within any group, (...). `group` is (trials, n)."""
        group = group[:, None]
        in_group = group[..., None, :] == np.arange(group.max() + 1)[:, None]
        member = in_group & self.has_final[..., None, :]
        first = np.take_along_axis(self.final, member.argmax(axis=-1), axis=-1)
        own = np.take_along_axis(first, group, axis=-1)
        differs = np.abs(self.final - own) > 1e-14 * np.maximum(np.abs(own), 1)
        return np.asarray(differs.any(axis=-1))


@dataclass(frozen=True)
class Progress:
    """For each of m comparisons, (..., m)."""

    information: Floats  # t; it is 0 until a follow-up has ended
    end: Floats  # the t that the comparison can reach
    is_due: Bools  # the first look has come


def progress(
    design: Design, results: Results, concurrent: Bools, closed: bool, excluded: int
) -> Progress:
    """`concurrent`, (trials, 1, m, n), marks those whom each comparison may use."""
    places, counted = design.planned_size - excluded, concurrent.mT.astype(float)
    size: Floats | int = design.planned_size
    if design.has_final_look:
        before_it_opened = (~np.logical_or.accumulate(concurrent, axis=-1)).sum(axis=-1)
        size = np.maximum(places - before_it_opened, 1)

    # A harmonic mean of the visits' counts, which is kept exact when they are all one number.
    counts = results.settled @ counted  # n_v, (..., V, m)
    harmonic = 1 / np.vecmat(results.shares, 1 / np.maximum(counts, 1))
    ended = counts[..., -1, :]
    effective = np.where((ended == counts[..., 0, :]) | (ended == 0), ended, harmonic)

    # Once an arm has closed, its comparison gains only those who are still in follow-up.
    randomized, sequence = results.randomized[..., None], np.arange(counted.shape[-2])
    so_far = (sequence < randomized) @ counted[:, 0]
    still_open = (sequence == randomized - 1) @ counted[:, 0]
    reachable = so_far + still_open * np.maximum(places - randomized, 0)

    # An edition 1 trial can still be enlarged until as many have ended as its first look needs.
    first_look = design.monitoring.first_look
    everyone = places if design.has_final_look else max(places, first_look)
    is_over = closed | (results.settled[..., -1, :].sum(axis=-1, keepdims=True) >= everyone)
    is_due = is_over | (results.has_final @ counted[:, 0] >= first_look)
    return Progress(effective / size, np.clip(reachable, 1, size) / size, is_due)
