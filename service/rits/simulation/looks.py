"""Every look of every trial in a batch, by each analysis."""

from dataclasses import fields
from functools import cached_property
from typing import Literal

import numpy as np

from rits.simulation.enrolment import Trials
from rits.simulation.scenario import Scenario
from rits.stats import confidence_sequences
from rits.stats.aipw import Aipw, Estimates
from rits.stats.arrays import Bools, Floats, Ints
from rits.stats.confidence_sequences import Intervals
from rits.stats.group_sequential import obrien_fleming_bounds, repeated_intervals
from rits.stats.look import has_variance
from rits.stats.moments import Moments
from rits.stats.ridge import cross_fit, no_model
from rits.stats.running import masked_moments, running_moments

Analysis = Literal["guarded", "published", "ipw", "obrien_fleming"]


def schedule(scenario: Scenario, analysis: Analysis) -> Ints:
    """When each look is taken, as the number of participants whose follow-up has ended."""
    design, n = scenario.design, scenario.design.planned_size
    if analysis == "obrien_fleming":
        first = min(scenario.obrien_fleming.first or max(design.burn_in, 1), n)
        return np.unique(np.linspace(n, first, scenario.obrien_fleming.looks).round().astype(int))
    return np.append(np.arange(design.monitoring.first_look, n, scenario.look_every), n)


class Looks:
    """One endpoint of some of a batch's trials. Results are (trials, looks, doses)."""

    def __init__(self, scenario: Scenario, trials: Trials, endpoint: int, which: slice) -> None:
        self._scenario, self._design = scenario, scenario.design
        self._trials, self._endpoint, self._which = trials, endpoint, which
        self._alpha = self._design.monitoring.alpha / (len(self._design.arms) - 1)
        self._counts = schedule(scenario, "guarded")
        self._orderly = isinstance(scenario.delay, int) and not any(scenario.dropout_by_arm)

    def intervals(self, analysis: Analysis) -> Intervals:
        design, first_look = self._design, self._design.monitoring.first_look
        if analysis == "obrien_fleming":
            counts = schedule(self._scenario, analysis)
            bounds = obrien_fleming_bounds(tuple(counts / design.planned_size), self._alpha / 2)
            return repeated_intervals(self._moments_at(counts), np.array(bounds))
        if analysis == "guarded":
            return confidence_sequences.guarded(
                self._adjusted, self._alpha, first_look, design.planned_size
            )
        adjust = analysis == "published"
        now = self._adjusted if adjust else self._contrasts(self._moments, adjust)
        return confidence_sequences.published(
            now, self._alpha, first_look, self._first_variance(now, adjust)
        )

    @cached_property
    def _moments(self) -> Moments:
        return self._moments_at(self._counts)

    @cached_property
    def _adjusted(self) -> Estimates:
        return self._contrasts(self._moments, adjust=True)

    @property
    def _each_trial(self) -> range:
        return range(len(self._trials.arm))[self._which]

    def _contrasts(self, moments: Moments, adjust: bool) -> Estimates:
        ridge = self._design.monitoring.ridge
        return Aipw(moments, cross_fit(moments, ridge) if adjust else no_model(moments)).contrasts()

    def _known(self, trial: int, counts: Ints) -> Bools:
        place = self._trials.arrival[trial].argsort(kind="stable").argsort()
        ended: Bools = place < counts[:, None]
        return ended & self._trials.sample(self._endpoint, trial).known

    def _moments_at(self, counts: Ints) -> Moments:
        if self._orderly:
            return running_moments(self._trials.sample(self._endpoint, self._which), counts)
        each = [
            masked_moments(self._trials.sample(self._endpoint, trial), self._known(trial, counts))
            for trial in self._each_trial
        ]
        return Moments(*(np.stack([getattr(m, f.name) for m in each]) for f in fields(Moments)))

    def _first_variance(self, now: Estimates, adjust: bool) -> Floats:
        """v on the log cut off at the first look's participant, or the first later that has one."""
        first_look = self._design.monitoring.first_look
        needed = has_variance(now) & (now.n >= first_look)
        if isinstance(self._scenario.delay, int) and self._scenario.look_every == 1:
            # Results come in order, so the log cut off there is simply an earlier look.
            return np.take_along_axis(now.sample_variance, needed.argmax(axis=1)[:, None], axis=1)
        first = np.full(needed.shape, np.nan)
        for row, trial in enumerate(self._each_trial):
            sample, known = (
                self._trials.sample(self._endpoint, trial),
                self._known(trial, self._counts),
            )
            rank = known.cumsum(axis=1)
            for cut in range(first_look, self._design.planned_size + 1):
                open_ = needed[row] & np.isnan(first[row])
                if not (looks := open_.any(axis=1)).any():
                    break
                at = self._contrasts(masked_moments(sample, (known & (rank <= cut))[looks]), adjust)
                found = open_[looks] & has_variance(at)
                first[row, looks] = np.where(found, at.sample_variance, first[row, looks])
        return first
