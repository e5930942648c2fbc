"""Everything shown of one look. The page and the closed report both show this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rits.design import Design
from rits.report import allocation, look_plots, look_tables, people_tables
from rits.report.drawing import legend
from rits.report.exhibits import Exhibit, Section, Table, when
from rits.report.verdict import Verdict, unassessed, verdict
from rits.schemas.looks import Look
from rits.schemas.terms import Kind
from rits.store.event_log import Event
from rits.trial.domain.state import State
from rits.trial.monitoring.analysis import analyse
from rits.trial.monitoring.looks import history_of, latest_look
from rits.trial.persistence.history import TrialHistory

_LOOKS = 20


@dataclass(frozen=True)
class Unblinded:
    state: State
    look: Look
    history: Sequence[Look]
    decisions: Sequence[Event] = ()

    @classmethod
    def of_trial(cls, timeline: TrialHistory) -> Self:
        history = history_of(timeline, _LOOKS).looks
        decisions = [event for event in timeline.events if event.kind == Kind.DECISION]
        return cls(timeline.state, latest_look(timeline), history, decisions)

    @classmethod
    def of_table(cls, state: State, look: Look) -> Self:
        """A table does not say when results arrived, so its history goes by sequence."""
        people = list(state.participants.items())
        history = []
        for count in np.unique(np.linspace(1, len(people), _LOOKS).astype(int)).tolist():
            part = State(state.design, "enrolling", count, state.closed_arms, dict(people[:count]))
            history.append(analyse(part, look.method, design_hash=look.design_hash))
        return cls(state, look, history)

    @property
    def design(self) -> Design:
        return self.state.design

    @property
    def verdict(self) -> Verdict:
        return verdict(self.look)

    @property
    def harm_is_assessed(self) -> bool:
        return not unassessed(self.look, "safety")

    @property
    def _has_estimates(self) -> bool:
        contrasts = (c for measure in self.look.measures().values() for c in measure.contrasts)
        return any(contrast.estimate is not None for contrast in contrasts)

    def forest(self) -> Exhibit | None:
        look = self.look
        if not self._has_estimates:
            return None
        note = (
            f"Each endpoint's intervals hold together with about {100 - 100 * look.alpha:g}% "
            f"confidence, however often you look ({look.method} method)."
        )
        if any(c.withheld for measure in look.measures().values() for c in measure.contrasts):
            note += " A hollow marker is an estimate with no interval: do not act on it."
        table = look_tables.intervals(self.design, look, "contrasts")
        return Exhibit(
            f"Each dose minus {self.design.arms[0]}", table, note, look_plots.forest(look)
        )

    def sections(self) -> list[Section]:
        sections = [
            Section("over-time", "Intervals over time", list(self._sequences())),
            Section("dose-response", "Dose response", list(self._dose_response())),
            Section("allocation", "Allocation", list(self._allocation())),
            Section("completeness", "Completeness", list(self._completeness())),
            Section("decisions", "Decisions so far", list(self._decisions())),
        ]
        return [section for section in sections if section.exhibits]

    def _sequences(self) -> Iterator[Exhibit]:
        for name, measure in self.look.measures().items():
            looks = [
                look
                for look in self.history
                if any(not contrast.withheld for contrast in look.measures()[name].contrasts)
            ]
            if looks:
                yield Exhibit(
                    f"{look_tables.title(name, measure)}: each dose minus {self.design.arms[0]}",
                    look_tables.history(self.design, looks, name),
                    f"{measure.better.title()} is better."
                    + (" The dashed line is the margin." if measure.margin else ""),
                    look_plots.sequences(looks, name),
                )

    def _dose_response(self) -> Iterator[Exhibit]:
        design, look = self.design, self.look
        if not self._has_estimates:
            return
        yield Exhibit(
            "Mean on each arm",
            look_tables.intervals(design, look, "means"),
            "Adjusted for covariates and for adaptive allocation, so not the raw averages.",
            look_plots.dose_response(look),
        )
        if look.safety:
            yield Exhibit(
                "Efficacy against safety",
                look_tables.intervals(design, look, "contrasts"),
                f"Each dose minus {design.arms[0]}. Dashed lines are the margins.",
                look_plots.trade_off(look, look.safety),
                legend(look_tables.arm_labels(look)),
            )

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
        note = f"This counts {excluded} whom the statistician excluded from the analysis." * (
            excluded > 0
        )
        arms = people_tables.by_arm(design, people)
        yield Exhibit("By arm", people_tables.completeness(design, "Arm", arms), note)
        if any(participant.site for participant in people):
            sites = people_tables.by_site(people)
            yield Exhibit("By site", people_tables.completeness(design, "Site", sites))

    def _decisions(self) -> Iterator[Exhibit]:
        rows = [
            [
                " ".join(event.data.values()).replace("close_arm", "close", 1),
                when(event.at),
                str(event.number),
                ", ".join(filter(None, (event.actor["user"], event.actor["name"]))),
                event.reason or "",
            ]
            for event in self.decisions
        ]
        if rows:
            yield Exhibit("", Table(["Decision", "When", "Event", "Who", "Reason"], rows))
