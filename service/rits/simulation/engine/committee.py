"""What a committee that follows the flags would do with each simulated trial."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rits.design import EndpointName
from rits.simulation.engine.analyses import Analysis
from rits.simulation.engine.enrolment import Trials, enrol
from rits.simulation.engine.looks import Looks, groups
from rits.simulation.scenario.document import Scenario
from rits.simulation.scenario.world import World
from rits.stats import flags
from rits.stats.arrays import Bools, Floats, Ints
from rits.stats.intervals.results import Effects
from rits.stats.recommendation import recommended_dose, ruled_out


class Committee:
    """Arrays are (trials, looks, …), but for those about the stop, which are (trials, …)."""

    def __init__(self, looks: Looks, analysis: Analysis) -> None:
        self.looks, self._analysis, design = looks, analysis, looks.scenario.design
        monitoring = design.monitoring.model_copy(update={"primary": analysis.primary(design)})
        self.design = design.model_copy(update={"monitoring": monitoring})

    @property
    def efficacy(self) -> Effects:
        return self._endpoints["efficacy"]

    @property
    def safety(self) -> Effects | None:
        return self._endpoints.get("safety")

    @cached_property
    def closing(self) -> Bools:
        """The open doses that are closed for harm at each look."""
        looks = self.looks
        if not looks.scenario.close_on_harm:
            return np.zeros_like(looks.is_open)
        safety = self.safety.contrasts if self.safety else None
        unsafe = ruled_out(self.design, safety, looks.safety_signal, looks.is_open)
        return (unsafe | looks.adverse_event_signal) & looks.is_open

    @cached_property
    def staying(self) -> Bools:
        return self.looks.is_open & ~self.closing

    @cached_property
    def reasons(self) -> dict[str, Bools]:
        """Why a trial would stop at each look."""
        harm = np.asarray(self.closing.any(axis=-1) & ~self.staying.any(axis=-1))
        works, futile = flags.efficacy_and_futility(self.design, self.efficacy, self.staying)
        return {"efficacy": works & ~harm, "futility": futile & ~harm, "harm": harm}

    @cached_property
    def stopped(self) -> Bools:
        return np.logical_or.accumulate(np.any(list(self.reasons.values()), axis=0), axis=1)

    @cached_property
    def stop(self) -> tuple[Ints, Ints]:
        """Picks out each trial's first look with a reason to stop, or else its last."""
        look = np.where(self.stopped[:, -1], self.stopped.argmax(axis=1), self.stopped.shape[1] - 1)
        return np.arange(len(look)), look

    @cached_property
    def recommended(self) -> Ints:
        """The dose that is recommended at the stop, or flags.NO_WINNER."""
        looks, look = self.looks, self.stop[1]
        efficacy = self.efficacy.at(look)
        safety = self.safety.at(look).contrasts if self.safety else None
        signal = looks.safety_signal[self.stop][:, None]
        allowed = (self.staying & ~looks.adverse_event_signal)[self.stop][:, None]

        def by(utility: Floats) -> Ints:
            return recommended_dose(self.design, efficacy, safety, utility, signal, allowed)[:, 0]

        if safety is None:
            return by(efficacy.contrasts.estimate)
        utility = self.design.utility(efficacy.contrasts.estimate, safety.estimate)
        # That is right for a baseline. A method fits utility apart, which is slow, and which
        # matters only where there is a choice: where reversing the order changes the answer.
        if (method := self._analysis.method) and (choice := by(utility) != by(-utility)).any():
            there = (each.at(look, choice) for each in looks.series.values())
            utility[choice] = method.utility(self.design, *there)
        return by(utility)

    def next_closures(self, since: Floats) -> Floats:
        """When each dose closes, (trials, K − 1), by the first look after `since` to close any.

        Later looks tell nothing, since they follow allocations that this closure will change.
        The last open dose stays, as the trial stops there and is only run on for its intervals.
        """
        times = self.looks.times
        due = self.closing.any(axis=-1) & self.staying.any(axis=-1) & (times > since[:, None])
        first = np.arange(len(due)), due.argmax(axis=1)
        return np.where(self.closing[first] & due[first][:, None], times[first][:, None], np.inf)

    @cached_property
    def _endpoints(self) -> dict[EndpointName, Effects]:
        return self._analysis.fit(self.looks.scenario, self.looks.series)


def conduct(
    scenario: Scenario, world: World, analysis: Analysis, seed: int, numbers: Sequence[int]
) -> Trials:
    """Enrol these trials, with doses closed for harm if the scenario asks for that.

    A trial in which a dose closes is enrolled again, which changes nothing up to that look.
    """
    if not scenario.close_on_harm:
        return enrol(scenario, world, seed, numbers)
    closures = np.full((len(numbers), len(scenario.design.arms)), np.inf)
    since, unsettled = np.full(len(numbers), -np.inf), np.arange(len(numbers))
    while len(unsettled):
        trials = enrol(
            scenario, world, seed, np.take(numbers, unsettled).tolist(), closures[unsettled]
        )
        times = analysis.look_times(scenario, trials.timeline)
        found = np.empty((len(unsettled), closures.shape[1] - 1))
        for which in groups(scenario, trials, times.shape[1]):
            committee = Committee(Looks(scenario, trials, times, which), analysis)
            found[which] = committee.next_closures(since[unsettled[which]])
        closures[unsettled, 1:] = np.minimum(closures[unsettled, 1:], found)
        since[unsettled] = found.min(axis=1)
        unsettled = unsettled[np.isfinite(found).any(axis=1)]
    return enrol(scenario, world, seed, numbers, closures)
