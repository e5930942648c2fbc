"""What is kept of each simulated trial: a few numbers, so that memory stays small."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rits.design import Design, EndpointName
from rits.simulation.engine.analyses import ANALYSES, AnalysisName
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
    scenario: Scenario, world: World, names: Sequence[AnalysisName], seed: int, numbers: range
) -> list[Tally]:
    """One tally for each analysis. Every trial runs on to its planned size."""
    trials = conduct(scenario, world, ANALYSES[names[0]], seed, numbers)
    tallies, answers = {name: Tally() for name in names}, Answers.of(scenario.design, world)
    _keep_allocations(scenario, trials, tallies.values())
    # Analyses that look at the same times share their sums.
    by_schedule: dict[AnalysisName | None, list[AnalysisName]] = defaultdict(list)
    for name in names:
        by_schedule[name if ANALYSES[name].is_fixed else None].append(name)
    for alike in by_schedule.values():
        times = ANALYSES[alike[0]].look_times(scenario, trials.timeline)
        for which in groups(scenario, trials, times.shape[1]):
            looks = Looks(scenario, trials, times, which)
            rows = [row for row, number in enumerate(numbers[which]) if number < EXAMPLES]
            for name in alike:
                committee = Committee(looks, ANALYSES[name])
                for keep in (_keep_efficacy, _keep_safety, _keep_stop):
                    keep(committee, answers, tallies[name])
                tallies[name].examples += [example(committee, row) for row in rows]
    return list(tallies.values())


def _regrets(design: Design, trials: Trials) -> dict[str, Floats]:
    """Cumulative over participants, (trials, n): what each loses against their own best arm."""
    means = {name: e.score(trials.people.means[name]) for name, e in design.endpoints.items()}
    worth: dict[str, Floats] = {name: means[name] * e.width for name, e in design.endpoints.items()}
    if design.safety:
        worth = {"utility": design.utility(means["efficacy"], means["safety"])} | worth
    return {
        name: (by_arm.max(axis=-1) - trials.on_own_arm(by_arm)).cumsum(axis=1)
        for name, by_arm in worth.items()
    }


def _share_after_a_result(trials: Trials, name: EndpointName) -> Floats:
    """The share allocated after the endpoint's first result of any visit was in, (trials,)."""
    times = np.where(np.isnan(trials.values[name]), np.inf, trials.timeline.results[name])
    share: Floats = 1 - trials.timeline.randomized_by(times.min(axis=(1, 2))) / trials.arm.shape[1]
    return share


def _keep_allocations(scenario: Scenario, trials: Trials, tallies: Iterable[Tally]) -> None:
    participants = (trials.arm[..., None] == np.arange(len(scenario.design.arms))).sum(axis=1)
    lost = {f"regret_{name}": regret for name, regret in _regrets(scenario.design, trials).items()}
    informed = [_share_after_a_result(trials, name) for name in trials.values]
    for tally in tallies:
        tally.keep(**{name: regret[:, -1] for name, regret in lost.items()})
        tally.total(**lost)
        tally.keep(
            participants=participants,
            after_results=np.max(informed, axis=0),
            after_efficacy_results=informed[0],
        )


def _keep_efficacy(committee: Committee, answers: Answers, tally: Tally) -> None:
    endpoint, stop = committee.design.efficacy, committee.stop
    contrasts, truth = committee.efficacy.contrasts, answers.effects["efficacy"]
    missed = np.logical_or.accumulate(_misses(contrasts, truth), axis=1)
    winner = flags.winner(committee.design, contrasts, committee.staying)
    leader = winner[..., None] == np.arange(len(truth))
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
        missed=missed[..., answers.is_dose].any(axis=-1),
        leader=leader,
        width=np.nan_to_num(width),
        intervals=~np.isnan(width),
    )
    if committee.efficacy.trend:
        tally.keep(trend=flags.trend_shown(committee.efficacy).any(axis=1))
    if shapes := committee.efficacy.shapes:
        tally.keep(dose_response=shapes.shown.any(axis=1))


def _keep_safety(committee: Committee, answers: Answers, tally: Tally) -> None:
    looks = committee.looks
    if looks.scenario.has_signals:
        tally.keep(signal=looks.ever_signalled)
    if looks.scenario.close_on_harm:
        tally.keep(closed=np.logical_or.accumulate(committee.closing, axis=1)[committee.stop])
    if committee.safety:
        contrasts = committee.safety.contrasts
        harm = flags.harm(committee.design, contrasts, looks.is_open)
        harm = np.logical_or.accumulate(harm, axis=1)
        tally.keep(
            harm_by_stop=harm[committee.stop],
            harm_by_end=harm[:, -1],
            safety_missed=_misses(contrasts, answers.effects["safety"]).any(axis=1),
        )


def _keep_stop(committee: Committee, answers: Answers, tally: Tally) -> None:
    looks, stop, recommended = committee.looks, committee.stop, committee.recommended
    randomized = looks.randomized[stop]
    dosed = np.arange(looks.arm.shape[1]) < randomized[:, None]
    tally.keep(
        **{reason: raised[stop] for reason, raised in committee.reasons.items()},
        stop_n=looks.analysed_at(stop[1]).astype(float),
        stop_time=looks.times[stop],
        last_result=np.maximum(looks.timeline.complete[stop[0], randomized - 1], looks.times[stop]),
        randomized=randomized,
        on_harmful_doses=(dosed & np.append(False, answers.harmful)[looks.arm]).sum(axis=1),
        recommended=recommended[:, None] == np.arange(len(answers.best)),
        recommended_best=answers.is_right(recommended),
    )
    tally.total(stopped=committee.stopped, ended=looks.timeline.ended_by(looks.times))


def _misses(intervals: Intervals, truth: Floats) -> Bools:
    return (intervals.lower > truth) | (intervals.upper < truth)
