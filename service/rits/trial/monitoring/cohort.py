"""Participants as the arrays that the statistics take."""

import numpy as np

from rits.design import EndpointName
from rits.design.options import MonitoringMethod
from rits.schemas.looks import Measure
from rits.stats.arrays import Bools, Floats
from rits.stats.intervals.methods import METHODS
from rits.stats.intervals.moments import Sample
from rits.stats.intervals.results import Analysis
from rits.trial.domain.state import State


class Cohort:
    """Everyone whom the statistician has not excluded, in sequence order."""

    def __init__(self, state: State) -> None:
        self.design = design = state.design
        self.first_size = state.first_design.planned_size
        self.participants = people = [p for p in state.participants.values() if not p.excluded]
        self.values: dict[EndpointName, Floats] = {
            name: np.array([p.analysed_value(design, name) for p in people], dtype=float)
            for name in design.endpoints
        }
        scores: dict[Measure, Floats] = {
            name: endpoint.score(self.values[name]) for name, endpoint in design.endpoints.items()
        }
        self.declared_missing: dict[Measure, Bools] = {
            name: np.array([p.status(name) == "missing" for p in people], dtype=bool)
            for name in design.endpoints
        }
        if design.safety:
            self.declared_missing["utility"] = np.logical_or(*self.declared_missing.values())
            w = design.allocation.weight
            scores["utility"] = w * scores["efficacy"] + (1 - w) * scores["safety"]

        index = {arm: i for i, arm in enumerate(design.arms)}
        phi = design.features([p.covariates for p in people])
        self.arm = arm = np.array([index[p.arm] for p in people], dtype=np.intp)
        self.q = q = np.array([[p.propensities[name] for p in people] for name in design.arms]).T
        sequence = np.array([p.sequence for p in people], dtype=np.intp)
        self.samples = {
            name: Sample(phi, arm, q, score, sequence) for name, score in scores.items()
        }
        self.adverse_events: dict[str, Bools] = {
            name: np.array([name in p.adverse_events for p in people], dtype=bool)
            for name in design.adverse_events
        }

    def analyse(self, name: Measure, method: MonitoringMethod) -> Analysis:
        design, chosen = self.design, METHODS[method]
        if chosen.keeps_first_size:
            design = design.model_copy(update={"planned_size": self.first_size})
        return chosen.look(design, self.samples[name], self.declared_missing[name], name)
