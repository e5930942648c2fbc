"""A look's safety signals: each kind of event, tested in each group of arms."""

import math

import numpy as np

from rits.schemas.looks import Signal
from rits.stats import signals
from rits.stats.arrays import Bools
from rits.trial.monitoring.cohort import Cohort

_LARGEST_LOG = 700.0  # JSON has no infinity


class SafetySignals:
    def __init__(self, cohort: Cohort) -> None:
        design, self._cohort = cohort.design, cohort
        self.listed: list[Signal] = []
        # The doses flagged by the safety endpoint's events, and by reported adverse events.
        self.from_endpoint = np.zeros(len(design.arms) - 1, dtype=bool)
        self.from_reports = self.from_endpoint.copy()
        if signals.has_events(design.safety):
            had = signals.is_event(design.safety, cohort.values["safety"])
            self.from_endpoint |= self._test("safety", had, cohort.samples["safety"].known)
        for name, had in cohort.adverse_events.items():
            self.from_reports |= self._test(name, had, np.ones_like(had))

    def _test(self, event: str, had: Bools, followed: Bools) -> Bools:
        """List this kind's signals, and give the doses that they flag."""
        cohort, design = self._cohort, self._cohort.design
        alpha, groups = design.monitoring.alpha, signals.groups(len(design.arms))
        log_evidence = signals.log_evidence(cohort.arm[had], cohort.q[had])
        raised = signals.is_raised(log_evidence, alpha)
        for index, group in enumerate(groups):
            inside = group[cohort.arm]
            signal = Signal(
                event=event,
                arms=[design.arms[arm] for arm in np.flatnonzero(group)],
                events=int(had[inside].sum()),
                n=int(followed[inside].sum()),
                other_events=int(had[~inside].sum()),
                other_n=int(followed[~inside].sum()),
                evidence=math.exp(min(log_evidence[index], _LARGEST_LOG)),
                threshold=signals.threshold(len(groups), alpha),
                raised=bool(raised[index]),
            )
            self.listed.append(signal)
        return signals.flagged_doses(log_evidence, alpha)
