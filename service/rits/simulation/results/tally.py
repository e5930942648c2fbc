"""What is kept of each simulated trial: a few numbers, so that memory stays small."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rits.simulation.engine.analyses import FIXED_DESIGNS, Analysis, look_times
from rits.simulation.engine.committee import Committee, conduct
from rits.simulation.engine.enrolment import Trials
from rits.simulation.engine.looks import Looks, groups
from rits.simulation.results.examples import EXAMPLES, Example, example
from rits.simulation.scenario.answers import Answers
from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.world import World
from rits.stats import flags
from rits.stats.arrays import Bools, Floats
from rits.stats.intervals.results import Intervals


@dataclass
class Tally:
    trials: dict[str, list[Any]] = field(default_factory=lambda: defaultdict(list))
    totals: dict[str, Any] = field(default_factory=dict)  # by look, or by participant
    examples: list[Example] = field(default_factory=list)

    def keep(self, **by_trial: Any) -> None:
        for name, values in by_trial.items():
            self.trials[name].append(values.copy())  # a view would keep every look alive

    def total(self, **by_trial: Any) -> None:
        for name, values in by_trial.items():
            self._add(name, values.sum(axis=0))

    def merge(self, other: "Tally") -> None:
        for name, parts in other.trials.items():
            self.trials[name].append(np.concatenate(parts))
        for name, total in other.totals.items():
            self._add(name, total)
        self.examples += other.examples

    def _add(self, name: str, total: Any) -> None:
        """With looks by the calendar, trials that have ended stay as they were at their last."""
        both = self.totals.get(name, np.zeros_like(total)), total
        looks = np.arange(max(map(len, both)))
        self.totals[name] = sum(each.take(looks, axis=0, mode="clip") for each in both)


def run_batch(
    scenario: Scenario, world: World, analyses: Sequence[Analysis], seed: int, numbers: range
) -> list[Tally]:
    """One tally for each analysis. Every trial runs on to its planned size."""
    trials = conduct(scenario, world, analyses[0], seed, numbers)
    tallies, answers = [Tally() for _ in analyses], Answers.of(scenario, world)
    _keep_allocations(scenario, trials, tallies)
    # Analyses that look at the same times share their sums.
    by_schedule: dict[Analysis | None, list[Analysis]] = defaultdict(list)
    for analysis in analyses:
        by_schedule[analysis if analysis in FIXED_DESIGNS else None].append(analysis)
    for alike in by_schedule.values():
        times = look_times(scenario, alike[0], trials.timeline)
        for which in groups(scenario, trials, times.shape[1]):
            looks = Looks(scenario, trials, times, which)
            rows = [row for row, number in enumerate(numbers[which]) if number < EXAMPLES]
            for analysis in alike:
                committee, tally = Committee(looks, analysis), tallies[analyses.index(analysis)]
                for keep in (_keep_efficacy, _keep_safety, _keep_stop):
                    keep(committee, answers, tally)
                tally.examples += [example(committee, row) for row in rows]
    return tallies


def regrets(scenario: Scenario, trials: Trials) -> dict[str, Floats]:
    """Cumulative over participants, (trials, n): what each loses against their own best arm."""
    design = scenario.design
    means = {
        name: endpoint.score(trials.people.means[:, :, index])
        for index, (name, endpoint) in enumerate(design.endpoints.items())
    }
    worth: dict[str, Floats] = {name: means[name] * e.width for name, e in design.endpoints.items()}
    if design.safety:
        w = design.allocation.weight
        worth = {"utility": w * means["efficacy"] + (1 - w) * means["safety"]} | worth
    return {
        name: (by_arm.max(axis=-1) - trials.on_own_arm(by_arm[:, :, None])[..., 0]).cumsum(axis=1)
        for name, by_arm in worth.items()
    }


def shares_after_results(trials: Trials) -> Floats:
    """The share allocated after each endpoint's first result was in, (trials, endpoints)."""
    first = np.where(np.isnan(trials.scores), np.inf, trials.timeline.results).min(axis=1)
    shares: Floats = 1 - trials.timeline.randomized_by(first) / trials.arm.shape[1]
    return shares


def _keep_allocations(scenario: Scenario, trials: Trials, tallies: list[Tally]) -> None:
    participants = (trials.arm[..., None] == np.arange(len(scenario.design.arms))).sum(axis=1)
    lost = {f"regret_{name}": regret for name, regret in regrets(scenario, trials).items()}
    informed = shares_after_results(trials)
    for tally in tallies:
        tally.keep(**{name: regret[:, -1] for name, regret in lost.items()})
        tally.total(**lost)
        tally.keep(
            participants=participants,
            after_results=informed.max(axis=1),
            after_efficacy_results=informed[:, 0],
        )


def _keep_efficacy(committee: Committee, answers: Answers, tally: Tally) -> None:
    endpoint, stop = committee.design.efficacy, committee.stop
    contrasts, truth = committee.efficacy.contrasts, answers.effects[0]
    missed = np.logical_or.accumulate(_misses(contrasts, truth), axis=1)
    leader = flags.winner(committee.design, contrasts, committee.staying)[..., None] == np.arange(
        len(truth)
    )
    error = (contrasts.estimate - truth) * endpoint.step
    width = (contrasts.upper - contrasts.lower) * endpoint.width
    tally.keep(
        missed=missed[:, -1],
        ever_efficacy=committee.reasons["efficacy"].any(axis=1),
        winner=leader[stop] & committee.reasons["efficacy"][stop][:, None],
        leader_at_end=leader[:, -1],
        error_at_stop=error[stop],
        width_at_stop=width[stop],
        error_at_end=error[:, -1],
        width_at_end=width[:, -1],
    )
    tally.total(
        missed=missed.any(axis=-1),
        leader=leader,
        width=np.nan_to_num(width),
        intervals=~np.isnan(width),
    )
    if committee.efficacy.trend:
        tally.keep(trend=flags.trend_shown(committee.efficacy).any(axis=1))


def _keep_safety(committee: Committee, answers: Answers, tally: Tally) -> None:
    looks, endpoint = committee.looks, committee.design.safety
    if looks.scenario.has_signals:
        tally.keep(signal=looks.ever_signalled)
    if looks.scenario.close_on_harm:
        tally.keep(closed=np.logical_or.accumulate(committee.closing, axis=1)[committee.stop])
    if endpoint and committee.safety:
        contrasts = committee.safety.contrasts
        harm = flags.harm(committee.design, contrasts, looks.is_open)
        harm = np.logical_or.accumulate(harm, axis=1)
        tally.keep(
            harm_by_stop=harm[committee.stop],
            harm_by_end=harm[:, -1],
            safety_missed=_misses(contrasts, answers.effects[1]).any(axis=1),
        )


def _keep_stop(committee: Committee, answers: Answers, tally: Tally) -> None:
    looks, stop, recommended = committee.looks, committee.stop, committee.recommended
    randomized = looks.timeline.randomized_by(looks.times[stop])
    dosed = np.arange(looks.arm.shape[1]) < randomized[:, None]
    tally.keep(
        **{reason: raised[stop] for reason, raised in committee.reasons.items()},
        stop_n=looks.analysed_at(stop[1]).astype(float),
        stop_time=looks.times[stop],
        randomized=randomized,
        on_harmful_doses=(dosed & np.append(False, answers.harmful)[looks.arm]).sum(axis=1),
        recommended=recommended[:, None] == np.arange(len(answers.best)),
        recommended_best=answers.is_right(recommended),
    )
    tally.total(stopped=committee.stopped, ended=looks.timeline.ended_by(looks.times))


def _misses(intervals: Intervals, truth: Floats) -> Bools:
    return (intervals.lower > truth) | (intervals.upper < truth)
