"""What is known at every look of some of a batch's trials."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rits.simulation.engine.analyses import floats_per_look
from rits.simulation.engine.enrolment import Trials
from rits.simulation.engine.timeline import count_up_to
from rits.simulation.scenario.document import Scenario
from rits.stats import analysed, signals
from rits.stats.arrays import Bools, Floats, Ints
from rits.stats.intervals.sample import Sample
from rits.stats.intervals.series import Series

_FLOATS_AT_ONCE = 750_000  # about what a processor's cache holds


def groups(scenario: Scenario, trials: Trials, looks: int) -> Iterator[slice]:
    """The batch's trials, as many at a time as keeps this many looks at each small in memory."""
    design = scenario.design
    floats = max(looks, design.planned_size // 8) * floats_per_look(design)
    step = max(1, _FLOATS_AT_ONCE // floats)
    for start in range(0, len(trials.arm), step):
        yield slice(start, start + step)


class Looks:
    """Arrays are (trials, looks, …), and those by dose leave the control out."""

    def __init__(self, scenario: Scenario, trials: Trials, times: Floats, which: slice) -> None:
        self.scenario, self.times = scenario, times[which]
        self.timeline, self.arm = trials.timeline.take(which), trials.arm[which]
        self._trials, self._which = trials, which

    @cached_property
    def is_open(self) -> Bools:
        return self.timeline.is_open(self.times)[..., 1:]

    @cached_property
    def efficacy(self) -> Series:
        return self._series(0)

    @cached_property
    def safety(self) -> Series:
        return self._series(1)

    def analysed_at(self, look: Ints) -> Ints:
        """How many efficacy results each trial has at its own look."""
        seen = self.efficacy.sample.known & (self.efficacy.first_seen <= look[:, None])
        count: Ints = seen.sum(axis=1)
        return count

    @property
    def safety_signal(self) -> Bools:
        """The doses that the safety endpoint's events flag."""
        return self._at_looks(self._signals[0])

    @property
    def adverse_event_signal(self) -> Bools:
        return self._at_looks(self._signals[1])

    @property
    def ever_signalled(self) -> Bools:
        """By dose, (trials, K − 1). A signal is read after every event, whatever the looks."""
        return np.asarray(np.any(self._signals, axis=(0, 2)))

    def _sample(self, score: Floats, rows: slice | Bools = slice(None)) -> Sample:
        phi, q = self._trials.phi[self._which], self._trials.q[self._which]
        sequence = np.arange(1, self.arm.shape[1] + 1)
        return Sample(phi[rows], self.arm[rows], q[rows], score[rows], sequence)

    def _series(self, endpoint: int) -> Series:
        first_seen = count_up_to(self.times, self.timeline.results[..., endpoint], side="left")
        score = self._trials.scores[self._which, :, endpoint]
        return Series(
            self._sample(score),
            first_seen,
            self.times.shape[1],
            randomized=self.timeline.randomized_by(self.times),
        )

    def _at_looks(self, after_each: Bools) -> Bools:
        ended = self.timeline.ended_by(self.times, endpoint=-1)
        return np.take_along_axis(after_each, ended[..., None], axis=1)

    @cached_property
    def _signals(self) -> Bools:
        """The flagged doses after 0, 1, … n follow-ups, (2, trials, n + 1, K − 1).

        The first row is for the safety endpoint, and the second for adverse events of any kind,
        which are reported with the safety result.
        """
        design, trials, (count, n) = self.scenario.design, self._trials, self.arm.shape
        kinds = [(1, event) for event in np.moveaxis(trials.adverse_events(self._which), -1, 0)]
        if analysed.has_events(design.safety):
            values = trials.on_own_arm(trials.people.values, self._which)[..., 1]
            kinds.append((0, design.safety.is_event(values)))
        flagged = np.zeros((2, count, n + 1, len(design.arms) - 1), dtype=bool)
        for row, event in kinds:
            results = self.timeline.results[..., -1]
            series = Series(self.efficacy.sample, self.timeline.ended_by(results, -1), n + 1)
            evidence = signals.by_look(design, series, event)
            flagged[row] |= signals.flagged_doses(design, evidence)
        return flagged
