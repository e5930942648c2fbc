"""What is kept of each simulated trial: a few numbers, so that memory stays small."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rits.simulation.enrolment import Trials, enrol
from rits.simulation.looks import Analysis, Looks, schedule
from rits.simulation.scenario import Scenario
from rits.simulation.world import World
from rits.stats import flags
from rits.stats.arrays import Floats
from rits.stats.confidence_sequences import Intervals

_FLOATS_AT_ONCE = 750_000  # of moments: about what a processor's cache holds


@dataclass
class Tally:
    trials: dict[str, list[Any]] = field(default_factory=lambda: defaultdict(list))
    totals: dict[str, Any] = field(default_factory=lambda: defaultdict(float))  # by look

    def keep(self, **by_trial: Any) -> None:
        for name, values in by_trial.items():
            self.trials[name].append(values)

    def total(self, **by_trial: Any) -> None:
        for name, values in by_trial.items():
            self.totals[name] += values.sum(axis=0)

    def merge(self, other: "Tally") -> None:
        for name, parts in other.trials.items():
            self.trials[name].append(np.concatenate(parts))
        for name, total in other.totals.items():
            self.totals[name] += total


def run_batch(
    scenario: Scenario, world: World, analyses: Sequence[Analysis], seed: int, numbers: range
) -> list[Tally]:
    """One tally for each analysis. Every trial runs on to its planned size."""
    design, trials = scenario.design, enrol(scenario, world, seed, numbers)
    tallies = [Tally() for _ in analyses]
    _allocations(scenario, trials, tallies)
    effects = world.true_scores[:, 1:] - world.true_scores[:, :1]
    size = len(schedule(scenario, "guarded")) * 6 * len(design.arms) * (design.width + 1) ** 2
    step = max(1, _FLOATS_AT_ONCE // size)
    for start in range(0, len(numbers), step):
        which = slice(start, start + step)
        looks = [Looks(scenario, trials, index, which) for index in range(len(design.endpoints))]
        for analysis, tally in zip(analyses, tallies, strict=True):
            _decisions(scenario, [each.intervals(analysis) for each in looks], effects, tally)
    return tallies


def _allocations(scenario: Scenario, trials: Trials, tallies: list[Tally]) -> None:
    design = scenario.design
    means = {
        name: endpoint.score(trials.people.means[:, :, index])
        for index, (name, endpoint) in enumerate(design.endpoints.items())
    }
    worth: dict[str, Floats] = {name: means[name] * e.width for name, e in design.endpoints.items()}
    if design.safety:
        w = design.allocation.weight
        worth["utility"] = w * means["efficacy"] + (1 - w) * means["safety"]
    participants = (trials.arm[..., None] == np.arange(len(design.arms))).sum(axis=1)
    for name, by_arm in worth.items():
        given = np.take_along_axis(by_arm, trials.arm[..., None], axis=-1)[..., 0]
        regret = (by_arm.max(axis=-1) - given).cumsum(axis=1)
        for tally in tallies:
            tally.keep(**{f"regret_{name}": regret[:, -1].copy()})
            tally.total(**{f"regret_{name}": regret})
    for tally in tallies:
        tally.keep(participants=participants)


def _decisions(
    scenario: Scenario, intervals: list[Intervals], effects: Floats, tally: Tally
) -> None:
    design, efficacy = scenario.design, intervals[0]
    is_open, margin = np.ones(len(design.arms) - 1, dtype=bool), design.efficacy.score_margin
    works, futile = (
        flags.efficacy(efficacy, margin, is_open),
        flags.futility(efficacy, margin, is_open),
    )
    stopped = np.logical_or.accumulate(works | futile, axis=1)
    last = stopped.shape[1] - 1
    stop = (np.arange(len(stopped)), np.where(stopped[:, -1], stopped.argmax(axis=1), last))
    missed = np.logical_or.accumulate(_misses(efficacy, effects[0]), axis=1)
    leader = flags.winner(efficacy, is_open)[..., None] == np.arange(len(is_open))
    error = (efficacy.estimate - effects[0]) * design.efficacy.step
    width = (efficacy.upper - efficacy.lower) * design.efficacy.width
    tally.keep(
        missed=missed[:, -1].copy(),
        efficacy=works[stop],
        futility=futile[stop],
        stop_n=efficacy.n[stop][:, 0],
        winner=leader[stop] & works[stop][:, None],
        leader_at_end=leader[:, -1].copy(),
        error_at_stop=error[stop],
        width_at_stop=width[stop],
        error_at_end=error[:, -1].copy(),
        width_at_end=width[:, -1].copy(),
    )
    tally.total(
        missed=missed.any(axis=-1),
        stopped=stopped,
        leader=leader,
        width=np.nan_to_num(width),
        intervals=~np.isnan(width),
    )
    if design.safety:
        harm = flags.harm(intervals[1], design.safety.score_margin, is_open)
        harm = np.logical_or.accumulate(harm, axis=1)
        tally.keep(
            harm_by_stop=harm[stop],
            harm_by_end=harm[:, -1].copy(),
            safety_missed=_misses(intervals[1], effects[1]).any(axis=1),
        )


def _misses(intervals: Intervals, truth: Floats) -> Any:
    return (intervals.lower > truth) | (intervals.upper < truth)
