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
from rits.simulation.scenario.world import ByEndpoint
from rits.stats.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Timeline:
    entry: Floats  # (trials, n), rising
    results: ByEndpoint  # (trials, n, visits); for a dropout, when the result is declared missing
    opens: Floats  # (trials, K); an arm is open from the first of these times to the second
    closes: Floats

    @classmethod
    def draw(cls, scenario: Scenario, u: Floats) -> Self:
        """`u` has one uniform number for each participant, (trials, n)."""
        due = {name: np.array(scenario.follow_up(name)) for name in scenario.design.endpoints}
        if calendar := scenario.calendar:
            entry = _accrual(calendar, u)
            results = {name: entry[..., None] + weeks for name, weeks in due.items()}
        else:
            entry = np.broadcast_to(np.arange(u.shape[1], dtype=float), u.shape)
            results = {name: _delayed(scenario.delay, shares, u) for name, shares in due.items()}
        return cls(entry, results, *_planned_openings(scenario, entry))

    def take(self, which: slice) -> "Timeline":
        results = {name: times[which] for name, times in self.results.items()}
        return Timeline(self.entry[which], results, self.opens[which], self.closes[which])

    def closing(self, times: Floats, doses: list[int]) -> "Timeline":
        """With each arm closed at its time, (trials, K), unless it closes sooner anyway.

        The last of the `doses` to close stays open, since a trial with none cannot enrol.
        """
        closes = np.minimum(self.closes, times)
        ever_open = np.where(self.opens[:, doses] < np.inf, closes[:, doses], -np.inf)
        closes[np.arange(len(closes)), np.take(doses, ever_open.argmax(axis=1))] = np.inf
        return replace(self, closes=closes)

    def is_open(self, times: Floats) -> Bools:
        """(trials, times, K)"""
        return (self.opens[:, None] <= times[..., None]) & (
            times[..., None] <= self.closes[:, None]
        )

    def randomized_by(self, times: Floats) -> Ints:
        """`times` is (trials, …). So this is also the first participant to come after each."""
        return count_up_to(self.entry, times)

    def ended_by(self, times: Floats) -> Ints:
        """How many participants have ended their follow-up for efficacy."""
        return count_up_to(self._endings, times)

    def when_ended(self, counts: Ints) -> Floats:
        """When these many participants have ended their follow-up for efficacy."""
        return self._endings[:, counts - 1]

    @property
    def adverse_events(self) -> Floats:
        """When they are reported, (trials, n): with the last result of safety, or of efficacy."""
        return self.results.get("safety", self.results["efficacy"])[..., -1]

    @cached_property
    def complete(self) -> Floats:
        """When every result of the first 1, 2, … n participants is in, (trials, n)."""
        last = np.max([times[..., -1] for times in self.results.values()], axis=0)
        return np.asarray(np.maximum.accumulate(last, axis=1))

    @property
    def end(self) -> Floats:
        """When the last result of any kind is in, (trials, 1)."""
        return self.complete[:, -1:]

    @cached_property
    def _endings(self) -> Floats:
        return np.sort(self.results["efficacy"][..., -1], axis=1)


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


def _delayed(delay: int | Distribution, shares: Floats, u: Floats) -> Floats:
    """Results that are due before the same participant come in sequence order."""
    delays = delay.quantile(u) if isinstance(delay, Distribution) else np.full(u.shape, delay)
    index, waits = np.arange(u.shape[1])[:, None], delays[..., None] * shares
    due: Floats = index + np.rint(waits).clip(1, 10**7) - 1 + (index + 1) / (len(index) + 1)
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
