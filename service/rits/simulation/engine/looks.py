"""What is known at every look of some of a batch's trials."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rits.design import EndpointName
from rits.simulation.engine.analyses import floats_per_look
from rits.simulation.engine.enrolment import Trials
from rits.simulation.engine.timeline import count_up_to
from rits.simulation.scenario.document import Scenario
from rits.stats import analysed, flags, signals
from rits.stats.arrays import Bools, Floats, Ints, runs
from rits.stats.intervals.sample import Sample
from rits.stats.intervals.series import Series

_FLOATS_AT_ONCE = 750_000  # about what a processor's cache holds


def groups(scenario: Scenario, trials: Trials, looks: int) -> list[slice]:
    """The batch's trials, as many at a time as keeps this many looks at each small in memory."""
    design = scenario.design
    floats = max(looks, design.planned_size // 8) * floats_per_look(design)
    return runs(len(trials.arm), _FLOATS_AT_ONCE // floats)


class _Signal(NamedTuple):
    """For one kind of event."""

    times: Floats  # of the events, rising, (trials, n)
    flagged: Bools  # the doses after 0, 1, 2, … of them, (trials, events + 1, K − 1)


class Looks:
    """Arrays are (trials, looks, …), and those by arm leave the control out."""

    def __init__(self, scenario: Scenario, trials: Trials, times: Floats, which: slice) -> None:
        self.scenario, self.times = scenario, times[which]
        self.timeline, self.arm = trials.timeline.take(which), trials.arm[which]
        self._trials, self._which = trials, which

    @cached_property
    def is_open(self) -> Bools:
        """The open doses."""
        return flags.open_doses(self.scenario.design, self.timeline.is_open(self.times)[..., 1:])

    @cached_property
    def randomized(self) -> Ints:
        return self.timeline.randomized_by(self.times)

    @cached_property
    def series(self) -> dict[EndpointName, Series]:
        return {name: self._series(name) for name in self.scenario.design.endpoints}

    def analysed_at(self, look: Ints) -> Ints:
        """How many final efficacy results each trial has at its own look."""
        efficacy = self.series["efficacy"]
        count: Ints = (efficacy.sample.known & (efficacy.first_seen <= look[:, None])).sum(axis=1)
        return count

    @cached_property
    def safety_signal(self) -> Bools:
        """The doses that the safety endpoint's events flag."""
        return self._at_looks(self._safety_signals)

    @cached_property
    def adverse_event_signal(self) -> Bools:
        return self._at_looks(self._adverse_event_signals)

    @property
    def ever_signalled(self) -> Bools:
        """(trials, K − 1). A signal is read after every event, whatever the looks."""
        kinds = self._safety_signals + self._adverse_event_signals
        return np.asarray(np.any([kind.flagged.any(axis=1) for kind in kinds], axis=0))

    def _series(self, name: EndpointName) -> Series:
        design, trials, which = self.scenario.design, self._trials, self._which
        scores = design.endpoints[name].score(trials.values[name][which])
        seen = count_up_to(self.times, self.timeline.results[name], side="left")
        earlier = (scores[..., :-1], seen[..., :-1]) if scores.shape[-1] > 1 else (None, None)
        sequence = np.arange(1, design.planned_size + 1)
        final = trials.phi[which], self.arm, trials.q[which], scores[..., -1]
        sample = Sample(*final, sequence, earlier[0])
        return Series(sample, seen[..., -1], self.times.shape[1], earlier[1], self.randomized)

    @cached_property
    def _safety_signals(self) -> list[_Signal]:
        if not analysed.has_events(safety := self.scenario.design.safety):
            return []
        is_event = safety.is_event(self._trials.values["safety"][self._which])
        times = np.where(is_event, self.timeline.results["safety"], np.inf)
        return [self._signal(times.min(axis=-1))]

    @cached_property
    def _adverse_event_signals(self) -> list[_Signal]:
        kinds = np.moveaxis(self._trials.adverse_events(self._which), -1, 0)
        return [self._signal(np.where(has, self.timeline.adverse_events, np.inf)) for has in kinds]

    def _signal(self, times: Floats) -> _Signal:
        """From when each participant has an event of one kind, (trials, n), or else infinity."""
        design, rising, has_one = self.scenario.design, np.sort(times, axis=1), np.isfinite(times)
        steps = has_one.sum(axis=1).max() + 1
        series = Series(self.series["efficacy"].sample, count_up_to(rising, times), steps)
        flagged = signals.flagged_doses(design, signals.by_look(design, series, has_one))
        return _Signal(rising, flagged)

    def _at_looks(self, kinds: list[_Signal]) -> Bools:
        flagged = np.zeros_like(self.is_open)
        for kind in kinds:
            so_far = count_up_to(kind.times, self.times)
            flagged |= np.take_along_axis(kind.flagged, so_far[..., None], axis=1)
        return flagged
