"""A look's safety signals: each kind of event, tested in each group of arms."""

import math

import numpy as np

from rits.schemas.looks import SafetyEvents, Signal
from rits.stats import analysed, signals
from rits.stats.arrays import Bools
from rits.trial.monitoring.cohort import Cohort

_LARGEST_LOG = 700.0  # JSON has no infinity


class SafetySignals:
    def __init__(self, cohort: Cohort) -> None:
        design, self._cohort = cohort.design, cohort
        self.listed: list[Signal] = []
        self.safety_events: dict[str, SafetyEvents] = {}  # by arm, comparators too
        # The doses flagged by the safety endpoint's events, and by reported adverse events.
        self.from_endpoint = np.zeros(len(design.arms) - 1, dtype=bool)
        self.from_reports = self.from_endpoint.copy()
        if analysed.has_events(design.safety):
            values = cohort.values["safety"]
            had, followed = np.any([design.safety.is_event(values), ~np.isnan(values)], axis=-1)
            self.from_endpoint |= self._test("safety", had, followed)
            for index, arm in enumerate(design.arms):
                own = cohort.arm == index
                self.safety_events[arm] = SafetyEvents(events=had[own].sum(), n=followed[own].sum())
        for name, had in cohort.adverse_events.items():
            self.from_reports |= self._test(name, had, np.ones_like(had))

    def _test(self, event: str, had: Bools, followed: Bools) -> Bools:
        """List this kind's signals, and give the doses that they flag."""
        cohort, design = self._cohort, self._cohort.design
        log_evidence = signals.log_evidence(design, cohort.arm[had], cohort.q[had])
        raised = signals.is_raised(design, log_evidence)
        for index, group in enumerate(signals.groups(design)):
            inside, others = group[cohort.arm], (signals.compared_arms(design) & ~group)[cohort.arm]
            signal = Signal(
                event=event,
                arms=[design.arms[arm] for arm in np.flatnonzero(group)],
                events=int(had[inside].sum()),
                n=int(followed[inside].sum()),
                other_events=int(had[others].sum()),
                other_n=int(followed[others].sum()),
                evidence=math.exp(min(log_evidence[index], _LARGEST_LOG)),
                threshold=signals.threshold(design),
                raised=bool(raised[index]),
            )
            self.listed.append(signal)
        return signals.flagged_doses(design, log_evidence)
