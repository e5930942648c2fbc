"""When participants enter, when their results come, and when each arm is open.

Time is in weeks if the scenario has a calendar. Otherwise participant i enters at time i.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from rits.simulation.scenario.distributions import Distribution
from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.keys import Calendar
from rits.stats.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Timeline:
    entry: Floats  # (trials, n), rising
    results: Floats  # (trials, n, endpoints); for a dropout, when the result is declared missing
    opens: Floats  # (trials, K); an arm is open from the first of these times to the second
    closes: Floats

    @classmethod
    def draw(cls, scenario: Scenario, u: Floats) -> Self:
        """`u` has one uniform number for each participant, (trials, n)."""
        design = scenario.design
        if calendar := scenario.calendar:
            entry = _accrual(calendar, u)
            results = entry[..., None] + [calendar.follow_up(name) for name in design.endpoints]
        else:
            entry = np.broadcast_to(np.arange(u.shape[1], dtype=float), u.shape)
            results = _delayed(scenario.delay, u)[..., None].repeat(len(design.endpoints), axis=-1)
        return cls(entry, results, *_planned_openings(scenario, entry))

    def take(self, which: slice) -> "Timeline":
        return Timeline(
            self.entry[which], self.results[which], self.opens[which], self.closes[which]
        )

    def closing(self, times: Floats) -> "Timeline":
        """With each arm closed at its time, (trials, K), unless it closes sooner anyway."""
        return replace(self, closes=np.minimum(self.closes, times))

    def is_open(self, times: Floats) -> Bools:
        """(trials, times, K)"""
        return (self.opens[:, None] <= times[..., None]) & (
            times[..., None] <= self.closes[:, None]
        )

    def randomized_by(self, times: Floats) -> Ints:
        """`times` is (trials, …). So this is also the first participant to come after each."""
        return count_up_to(self.entry, times)

    def ended_by(self, times: Floats, endpoint: int = 0) -> Ints:
        """How many participants' follow-up for this endpoint has ended."""
        return count_up_to(self._in_order[..., endpoint], times)

    def when_ended(self, counts: Ints) -> Floats:
        """When these many participants have ended their follow-up for efficacy."""
        return self._in_order[:, counts - 1, 0]

    @property
    def end(self) -> Floats:
        """When the last result of any kind is in, (trials, 1)."""
        return np.asarray(self._in_order[:, -1:].max(axis=-1))

    @cached_property
    def _in_order(self) -> Floats:
        return np.sort(self.results, axis=1)


def count_up_to(rising: Floats, times: Floats, side: Literal["left", "right"] = "right") -> Ints:
    """For each trial, how many of its `rising` times are before each of its `times`.

    With `side` right, those at the same time count too.
    """
    pairs = zip(rising, times, strict=True)
    return np.array([mine.searchsorted(at, side) for mine, at in pairs])


def _accrual(calendar: Calendar, u: Floats) -> Floats:
    """A Poisson process whose rate rises evenly from zero during the ramp, then stays level."""
    at_full_rate = -np.log1p(-u).cumsum(axis=1) / calendar.per_week
    ramp = calendar.ramp_weeks
    during = np.sqrt(2 * ramp * at_full_rate)
    return np.where(at_full_rate < ramp / 2, during, at_full_rate + ramp / 2)


def _delayed(delay: int | Distribution, u: Floats) -> Floats:
    """Results that are due before the same participant come in sequence order."""
    delays = delay.quantile(u) if isinstance(delay, Distribution) else np.full(u.shape, delay)
    index = np.arange(u.shape[1])
    due: Floats = index + np.rint(delays).clip(1, 10**7) - 1 + (index + 1) / (len(index) + 1)
    return due


def _planned_openings(scenario: Scenario, entry: Floats) -> tuple[Floats, Floats]:
    """An arm opens or closes just before the next participant enters; if none does, never."""
    design, (trials, n) = scenario.design, entry.shape
    opens, closes = np.full((2, trials, len(design.arms)), np.inf)
    for index, arm in enumerate(design.arms):
        if arm not in design.allocation.closed_at_start:
            opens[:, index] = -np.inf
        elif (count := scenario.open_after.get(arm, n)) < n:
            opens[:, index] = entry[:, count]
        if (count := scenario.close_after.get(arm, n)) < n:
            closes[:, index] = np.nextafter(entry[:, count], -np.inf)
    return opens, closes
