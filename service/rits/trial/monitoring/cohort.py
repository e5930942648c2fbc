"""Participants as the arrays that the statistics take."""

import numpy as np

from rits.design import EndpointName
from rits.methods import MonitoringMethod
from rits.schemas.looks import Measure
from rits.stats import analysed
from rits.stats.arrays import Bools, Floats
from rits.stats.intervals.methods import METHODS
from rits.stats.intervals.results import Analysis
from rits.stats.intervals.sample import LookData, Sample
from rits.trial.domain.participant import recorded
from rits.trial.domain.state import State


def in_follow_up(state: State) -> int:
    """How many await a final result. Closing the trial gives up those that are pending."""
    if state.status == "closed":
        return 0
    people, names = state.participants.values(), state.design.endpoints
    return sum(any(p.status(name) == "pending" for name in names) for p in people if not p.excluded)


class Cohort:
    """Everyone who is not excluded, in sequence order."""

    def __init__(self, state: State) -> None:
        design, self._state = state.design, state
        people = [p for p in state.participants.values() if not p.excluded]
        self.design, self.participants, self.closed = design, people, state.status == "closed"
        index = {arm: i for i, arm in enumerate(design.arms)}
        self.arm = np.array([index[p.arm] for p in people], dtype=np.intp)
        self.q = np.array([[p.propensities[name] for p in people] for name in design.arms]).T
        self._phi = design.features([p.covariates for p in people])
        self._sequence = np.array([p.sequence for p in people], dtype=np.intp)
        self.adverse_events: dict[str, Bools] = {
            name: np.array([name in p.adverse_events for p in people], dtype=bool)
            for name in design.adverse_events
        }

        self.values: dict[EndpointName, Floats] = {}  # as analysed, in their units, (n, visits)
        self.pending: dict[EndpointName, Bools] = {}  # these two are of the final result
        self.missing: dict[EndpointName, Bools] = {}
        self.samples: dict[EndpointName, Sample] = {}
        for name in design.endpoints:
            self._add(name)

    def analyse(self, method: MonitoringMethod, *names: EndpointName) -> dict[Measure, Analysis]:
        """These endpoints and, with both, the utility."""
        data = LookData(
            samples={name: self.samples[name] for name in names},
            missing=self.missing,
            closed=self.closed,
            excluded=len(self._state.participants) - len(self.participants),
            first_size=self._state.first_design.planned_size,
        )
        return METHODS[method].look(self.design, data)

    def _add(self, name: EndpointName) -> None:
        endpoint = self.design.endpoints[name]
        values, missing = recorded(self.design, self.participants, name)
        self.pending[name] = np.isnan(values[:, -1]) & ~missing
        if self.closed and self.design.has_final_look:
            missing = missing | self.pending[name]
        self.values[name], self.missing[name] = analysed.values(endpoint, values, missing), missing
        scores = endpoint.score(self.values[name])
        final, earlier = scores[:, -1], scores[:, :-1]
        self.samples[name] = Sample(self._phi, self.arm, self.q, final, self._sequence, earlier)
