"""What a committee sees of one look. The page and the closed report both show this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rits.design import Design
from rits.report.committee import (
    allocation,
    dose_response,
    listings,
    look_tables,
    people_tables,
    results,
)
from rits.report.committee.flags import Flag, flags
from rits.report.exhibits import Exhibit, Section
from rits.schemas.looks import Look
from rits.schemas.terms import Kind
from rits.trial.domain.events import Event
from rits.trial.domain.state import State
from rits.trial.monitoring.analysis import analyse
from rits.trial.monitoring.headline import Headline, headline
from rits.trial.monitoring.looks import history_of, latest_look
from rits.trial.persistence.history import TrialHistory

_LOOKS = 20
# An unblinding changes no data, but a committee must hear of it at once.
ALSO_READ = (Kind.UNBLINDING,)


@dataclass(frozen=True)
class CommitteeView:
    state: State
    look: Look
    history: Sequence[Look]
    events: Sequence[Event] = ()

    @classmethod
    def of_trial(cls, trial: TrialHistory) -> Self:
        return cls(trial.state, latest_look(trial), history_of(trial, _LOOKS).looks, trial.events)

    @classmethod
    def of_table(cls, state: State, look: Look) -> Self:
        """A table does not say when results arrived, so its history goes by sequence."""
        people = list(state.participants.items())
        history = []
        for count in np.unique(np.linspace(1, len(people), _LOOKS).astype(int)).tolist():
            part = replace(
                state, status="enrolling", enrolled=count, participants=dict(people[:count])
            )
            history.append(analyse(part, look.method, design_hash=look.design_hash))
        return cls(state, look, history)

    @property
    def design(self) -> Design:
        return self.state.design

    @property
    def headline(self) -> Headline:
        return headline(self.look)

    @property
    def flags(self) -> list[Flag]:
        return list(flags(self.look, sum(i.what == listings.DIED for i in self._incidents)))

    @property
    def is_final(self) -> bool:
        look = self.look
        return look.status in ("stopped", "closed") or look.enrolled >= look.planned_size

    @property
    def pending(self) -> int:
        return people_tables.pending(self.state)

    @cached_property
    def _incidents(self) -> list[listings.Incident]:
        return listings.incidents(self.state, self.events)

    def sections(self) -> list[Section]:
        """Harm first, then the estimates and the data behind them, then the trial's conduct."""
        design, look, state = self.design, self.look, self.state
        sections = [
            ("signals", "Safety signals", results.signals(design, look)),
            ("results", "Results", results.estimates(state, look)),
            ("incidents", "Deaths, withdrawals and unblindings", self._listing()),
            ("dose-response", "Dose response", dose_response.exhibits(state, look)),
            ("over-time", "Intervals over time", results.over_time(design, self.history)),
            ("allocation", "Allocation", self._allocation()),
            ("completeness", "Completeness", self._completeness()),
            ("decisions", "Decisions", self._decisions()),
            ("amendments", "Amendments", self._amendments()),
        ]
        filled = (Section(anchor, title, list(exhibits)) for anchor, title, exhibits in sections)
        return [section for section in filled if section.exhibits]

    def _listing(self) -> Iterator[Exhibit]:
        if not self._incidents:
            from_table = "The table shows no death or withdrawal, and cannot show an unblinding."
            yield Exhibit(
                "", note="Nothing of the kind is recorded." if self.events else from_table
            )
            return
        labels = look_tables.arm_labels(self.look)
        yield Exhibit("", listings.incident_counts(self.state, self._incidents, labels))
        yield Exhibit("Reasons", listings.incident_reasons(self._incidents))

    def _allocation(self) -> Iterator[Exhibit]:
        design, people = self.design, list(self.state.participants.values())
        if people:
            yield allocation.over_time(design, people)
        if people and design.covariates:
            yield Exhibit(
                "Covariate balance",
                people_tables.baseline(design, people_tables.by_arm(design, people)),
                "Mean (standard deviation), or share. Allocation adapts to covariates, so some "
                "imbalance is expected; the estimates allow for it.",
            )

    def _completeness(self) -> Iterator[Exhibit]:
        design, people = self.design, list(self.state.participants.values())
        excluded = sum(arm.excluded for arm in self.look.arms)
        note = f"This counts {excluded} whom the statistician excluded from the analysis."
        arms = people_tables.completeness(design, "Arm", people_tables.by_arm(design, people))
        yield Exhibit("By arm", arms, note if excluded else "")
        if any(participant.site for participant in people):
            sites = people_tables.by_site(people)
            yield Exhibit("By site", people_tables.completeness(design, "Site", sites))

    def _decisions(self) -> Iterator[Exhibit]:
        if (table := listings.decisions(self.events)).rows:
            yield Exhibit("", table)

    def _amendments(self) -> Iterator[Exhibit]:
        if (table := listings.amendments(self.state, self.events)).rows:
            yield Exhibit("", table)
