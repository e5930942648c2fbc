"""What a committee sees of one look. The page and the closed report both show this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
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
    treatment,
    visits,
)
from rits.report.committee.flags import Flag, flags
from rits.report.design_table import design_table
from rits.report.exhibits import Exhibit, Section
from rits.schemas.looks import Look
from rits.trial.domain.events import Event
from rits.trial.domain.participant import Participant
from rits.trial.domain.state import State
from rits.trial.monitoring.analysis import analyse
from rits.trial.monitoring.headline import Headline, headline
from rits.trial.monitoring.headline.dose import recommendation
from rits.trial.monitoring.looks import earlier_looks, latest_look
from rits.trial.persistence.history import TrialHistory

_MOST_LOOKS, _FEWEST_LOOKS, _CELLS = 20, 4, 20_000_000


@dataclass(frozen=True)
class CommitteeView:
    state: State
    look: Look
    trial: TrialHistory | None = None  # a table of participants has no log

    @classmethod
    def of_trial(cls, trial: TrialHistory) -> Self:
        return cls(trial.state, latest_look(trial), trial)

    @property
    def events(self) -> Sequence[Event]:
        return self.trial.events if self.trial else ()

    @cached_property
    def people(self) -> list[Participant]:
        return list(self.state.participants.values())

    @cached_property
    def history(self) -> Sequence[Look]:
        """Each earlier look is a whole analysis, so the very largest trials get fewer."""
        cells = len(self.people) * len(self.design.arms) * self.design.width
        count = min(max(_CELLS // max(cells, 1), _FEWEST_LOOKS), _MOST_LOOKS)
        earlier = earlier_looks(self.trial, count) if self.trial else self._by_sequence(count)
        return [*earlier, self.look]

    def _by_sequence(self, count: int) -> list[Look]:
        """A table does not say when results arrived."""
        people, looks = list(self.state.participants.items()), []
        for size in np.unique(np.linspace(1, len(people), count).astype(int))[:-1].tolist():
            first = dict(people[:size])
            part = replace(self.state, status="enrolling", enrolled=size, participants=first)
            looks.append(analyse(part, self.look.method, design_hash=self.look.design_hash))
        return looks

    @property
    def design(self) -> Design:
        return self.state.design

    @property
    def headline(self) -> Headline:
        return headline(self.look)

    @property
    def paragraphs(self) -> list[tuple[str, str]]:
        """The headline's details, with those on the dose set apart under their own question."""
        on_dose = set(recommendation(self.look))
        groups = groupby(self.headline.details, key=on_dose.__contains__)
        return [("Which dose?" * is_on_dose, " ".join(group)) for is_on_dose, group in groups]

    @property
    def flags(self) -> list[Flag]:
        held = [Flag("Dosing is on hold", "harm")] if self.state.dosing_held else []
        return [*held, *flags(self.look, sum(i.what == listings.DIED for i in self._incidents))]

    @property
    def progress(self) -> str:
        return look_tables.progress(self.look)

    @cached_property
    def _incidents(self) -> list[listings.Incident]:
        return listings.incidents(self.state, self.events)

    def sections(self, *anchors: str) -> list[Section]:
        """Those named, or else all: harm, the estimates, the data behind them, and the conduct.

        The exhibits are generators, so a section that is not asked for is not drawn.
        """
        design, look, state = self.design, self.look, self.state
        sections = {
            "signals": ("Safety signals", results.signals(design, look)),
            "results": ("Results", results.estimates(design, look)),
            "individuals": ("Individual results", results.individuals(design, look, self.people)),
            "incidents": ("Deaths, withdrawals and unblindings", self._incident_counts()),
            "reasons": ("Each death, withdrawal and unblinding", self._reasons()),
            "treatment": ("Changes of treatment and dosing errors", self._treatment()),
            "dose-response": ("Dose response", dose_response.exhibits(state, look)),
            "comparators": ("Against the comparators", results.comparators(design, look)),
            "visits": ("Course over the visits", visits.exhibits(design, look)),
            "over-time": ("Intervals over time", self._over_time()),
            "allocation": ("Allocation", self._allocation()),
            "completeness": ("Completeness", self._completeness()),
            "decisions": ("Decisions", self._decisions()),
            "amendments": ("Amendments", self._amendments()),
            "design": (f"The design{', as amended' * bool(state.amended_designs)}", self._design()),
        }
        chosen = ((anchor, *sections[anchor]) for anchor in anchors or sections)
        filled = (Section(anchor, title, list(exhibits)) for anchor, title, exhibits in chosen)
        return [section for section in filled if section.exhibits]

    def _incident_counts(self) -> Iterator[Exhibit]:
        kits = listings.unblinded_kits(self.events).rows
        if self._incidents or kits:
            labels = look_tables.arm_labels(self.look)
            counts = listings.incident_counts(self.state, self._incidents, listings.KINDS, labels)
            yield Exhibit("", counts)
            if kits:
                yield Exhibit("", note=f"Unblinded kits that nobody was given: {len(kits)}.")
        elif self.trial:
            yield Exhibit("", note="Nothing of the kind is recorded.")
        else:
            note = "The table shows no death or withdrawal, and cannot show an unblinding."
            yield Exhibit("", note=note)

    def _reasons(self) -> Iterator[Exhibit]:
        if self._incidents:
            yield Exhibit("", listings.incident_reasons(self._incidents))
        if (kits := listings.unblinded_kits(self.events)).rows:
            yield Exhibit("", kits)

    def _treatment(self) -> Iterator[Exhibit]:
        if self.trial:
            yield from treatment.exhibits(self.trial, look_tables.arm_labels(self.look))

    def _over_time(self) -> Iterator[Exhibit]:
        yield from results.over_time(self.design, self.history)

    def _design(self) -> Iterator[Exhibit]:
        yield Exhibit("", design_table(self.design))

    def _allocation(self) -> Iterator[Exhibit]:
        design, people = self.design, self.people
        if people:
            yield allocation.over_time(design, people)
        if people and design.covariates:
            yield Exhibit(
                "Covariate balance",
                people_tables.baseline(design, people_tables.by_arm(design, people)),
                "Mean (standard deviation), or share. The estimates allow for any imbalance.",
            )

    def _completeness(self) -> Iterator[Exhibit]:
        design, people = self.design, self.people
        excluded = sum(arm.excluded for arm in self.look.arms)
        note = f"This counts {excluded} who are excluded from the analysis."
        arms = people_tables.completeness(design, "Arm", people_tables.by_arm(design, people))
        yield Exhibit("By arm", arms, note if excluded else "")
        if design.has_visits:
            yield Exhibit("By visit", people_tables.completeness_by_visit(design, people))
        if any(participant.site for participant in people):
            sites = people_tables.by_site(people)
            yield Exhibit("By site", people_tables.completeness(design, "Site", sites))

    def _decisions(self) -> Iterator[Exhibit]:
        if (table := listings.decisions(self.events)).rows:
            yield Exhibit("", table)

    def _amendments(self) -> Iterator[Exhibit]:
        if (table := listings.amendments(self.state, self.events)).rows:
            yield Exhibit("", table)
