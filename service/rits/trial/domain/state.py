"""What each event does to a trial. The live service, `as_of` and `verify` all run this."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self, assert_never

import numpy as np

from rits.design import Covariates, Design, parse_design
from rits.design.values import normalize_label
from rits.schemas.terms import Kind, Status, TrialAction
from rits.stats.arrays import Bools
from rits.trial.domain import events
from rits.trial.domain.events import Block, Event, SiteTerms
from rits.trial.domain.events.treatment import FIRST_VISIT
from rits.trial.domain.grants import Grant, grant_after
from rits.trial.domain.participant import Participant

RESULT_KINDS = frozenset({Kind.RESULT, Kind.CORRECTION, Kind.RETRACTION})
# All that a look depends on.
DATA_KINDS = RESULT_KINDS | {
    Kind.CREATED,
    Kind.AMENDMENT,
    Kind.RANDOMIZED,
    Kind.COVARIATE_CORRECTION,
    Kind.DISPOSITION,
    Kind.ADVERSE_EVENT,
    Kind.ADVERSE_EVENT_RETRACTION,
    Kind.TRANSFER,
    Kind.DECISION,
    Kind.RESTORE_CONFIRMED,
    Kind.ALLOCATION_RECOVERED,
    Kind.RENAME,
    Kind.END_OF_TREATMENT,
    Kind.DISPENSING_CORRECTION,
}

_STATUS_AFTER: Mapping[TrialAction, Status] = {
    "pause": "paused",
    "resume": "enrolling",
    "stop": "stopped",
    "close": "closed",
    "unlock": "stopped",  # never for enrolment: a closed trial's bundle gives the seed away
}
_LeavesItAlone = (
    events.TrialCreated
    | events.KitEvent
    | events.Dispensed
    | events.KitRevealed
    | events.AccessEvent
    | events.DispensingRecovered
    | events.Rebuilt
)


class Change(NamedTuple):
    before: Participant | None
    after: Participant


class Site(NamedTuple):
    site: str
    name: str | None
    enrolment_limit: int | None
    paused: bool
    enrolled: int  # those who are there now

    @property
    def terms(self) -> SiteTerms:
        return SiteTerms(name=self.name, limit=self.enrolment_limit, paused=self.paused)

    @property
    def is_full(self) -> bool:
        return self.enrolment_limit is not None and self.enrolled >= self.enrolment_limit


@dataclass
class State:
    """Participants and sites are by normalized label. A live transaction loads those it needs."""

    design: Design  # the one in force
    status: Status = "enrolling"
    enrolled: int = 0  # the last sequence number, which counts any that a restore lost
    closed_arms: list[str] = field(default_factory=list)  # all that are not open
    participants: dict[str, Participant] = field(default_factory=dict)
    unopened_arms: list[str] = field(default_factory=list)  # of those, the ones that may yet open
    sites: dict[str, Site] = field(default_factory=dict)
    blocks: dict[str, Block] = field(default_factory=dict)  # the unfinished ones, by stratum
    design_hash: str = ""
    amended_designs: list[Design] = field(default_factory=list)  # known only from the log
    grants: dict[str, Grant] = field(default_factory=dict)  # by id
    latest_at: str = ""  # the latest time in the log
    dosing_held: bool = False
    # For each arm that is no longer given: what its participants get instead, which may be nothing.
    given_instead: dict[str, str | None] = field(default_factory=dict)
    last_switch: int = 0  # its event's number
    former_ids: dict[str, list[str]] = field(default_factory=dict)  # by present id, as it is spelt

    @classmethod
    def start(cls, design: Design, design_hash: str) -> Self:
        late = design.allocation.closed_at_start
        return cls(design, closed_arms=[*late], unopened_arms=[*late], design_hash=design_hash)

    @property
    def first_design(self) -> Design:
        return self.amended_designs[0] if self.amended_designs else self.design

    @property
    def open_arms(self) -> list[str]:
        return [arm for arm in self.design.arms if arm not in self.closed_arms]

    @property
    def is_open(self) -> Bools:
        return np.array([arm not in self.closed_arms for arm in self.design.arms])

    def given_for(self, arm: str) -> str | None:
        """What those who were randomized to this arm now get, if anything."""
        return self.given_instead.get(arm, arm)

    def participant(self, participant_id: str) -> Participant | None:
        return self.participants.get(normalize_label(participant_id))

    def once_called(self, former_id: str) -> list[str]:
        """The present ids of those who have been renamed from this one."""
        wanted, renamed = normalize_label(former_id), self.former_ids.items()
        return [present for present, former in renamed if wanted in map(normalize_label, former)]

    def site(self, site: str | None) -> Site | None:
        return None if site is None else self.sites.get(normalize_label(site))

    def as_registered(self, label: str) -> str:
        """The register's spelling of a site, if it is there."""
        return site.site if (site := self.site(label)) else label

    def no_earlier_than_log(self, at: str) -> str:
        """The time by which expiry is judged, so that setting the clock back revives nothing."""
        return max(at, self.latest_at)

    @property
    def stratifies_by_site(self) -> bool:
        blocks, names = self.design.allocation.blocks, [c.name for c in self.design.covariates]
        return blocks is not None and "site" in blocks.strata and "site" not in names

    def stratum(self, covariates: Covariates, site: str | None) -> str:
        """Whose blocks these participants share. A covariate named `site` comes first."""
        blocks = self.design.allocation.blocks
        levels = {"site": site and normalize_label(site), **covariates}
        return json.dumps([levels[name] for name in blocks.strata] if blocks else [])

    def apply(self, event: Event) -> Change | None:
        """Follow one event, and return the participant whom it changed, if any."""
        data, self.latest_at = event.data, self.no_earlier_than_log(event.at)
        if isinstance(data, events.ParticipantUpdate):
            return self._update(data, event.receipt)
        if isinstance(data, events.ArmRevealed | events.DispensingCorrected):
            return self._note(data, event.at)
        if isinstance(data, _LeavesItAlone):
            return None
        if isinstance(data, events.GrantEvent):
            grant = grant_after(self.grants, data, event)
            self.grants[grant.id] = grant
            return None
        match data:
            case events.Randomized():
                return self._enrol(data, event)
            case events.TrialDecision():
                self._decide(data)
            case events.ArmDecision():
                self._open_or_close(data)
                self._change_treatment(data, event.number)
            case events.Amended():
                self.amend(data)
            case events.SiteAdded():
                self._add_site(data)
            case events.SiteChanged(terms=terms):
                key = normalize_label(data.site)
                enrolled = self.sites[key].enrolled
                self.sites[key] = Site(data.site, terms.name, terms.limit, terms.paused, enrolled)
            case events.RestoreConfirmed():
                self._count_to(data.last_sequence)
            case events.AllocationRecovered():
                return self._admit(Participant.recovered_by(data, self.design, event))
            case events.ClockConfirmed():
                self.latest_at = event.at
            case _:
                assert_never(data)
        return None

    def _enrol(self, data: events.Randomized, event: Event) -> Change:
        self._count_to(data.sequence)
        if data.block:
            self._take_place(self.stratum(data.covariates, data.site), data.block, data.arm)
        return self._admit(Participant.enrolled_by(data, event.at, event.receipt))

    def _count_to(self, sequence: int) -> None:
        self.enrolled = sequence
        if sequence == self.design.planned_size and self.status in ("enrolling", "paused"):
            self.status = "full"

    def _admit(self, participant: Participant) -> Change:
        self.participants[normalize_label(participant.participant_id)] = participant
        self._count_at(participant.site, 1)
        return Change(None, participant)

    def _take_place(self, stratum: str, block: Block, arm: str) -> None:
        places = block.places | {arm: block.places[arm] - 1}
        self.blocks[stratum] = Block(size=block.size, places=places)
        if not any(places.values()):
            del self.blocks[stratum]

    def _update(self, data: events.ParticipantUpdate, receipt: str) -> Change:
        key = normalize_label(data.participant_id)
        before = self.participants[key]
        self.participants[key] = after = before.updated(data, receipt)
        if before.site != after.site:
            self._count_at(before.site, -1)
            self._count_at(after.site, 1)
        if isinstance(data, events.Renamed):
            self._rename(data.participant_id, data.new_id)
        return Change(before, after)

    def _rename(self, old: str, new: str) -> None:
        """The participants keep their order."""
        people = self.participants.values()
        self.participants = {normalize_label(each.participant_id): each for each in people}
        others = {present: ids for present, ids in self.former_ids.items() if present != old}
        self.former_ids = others | {new: [*self.former_ids.get(old, ()), old]}

    def _note(self, data: events.ArmRevealed | events.DispensingCorrected, at: str) -> Change:
        key = normalize_label(data.participant_id)
        before = after = self.participants[key]
        if isinstance(data, events.ArmRevealed):
            after = before._replace(unblinded_at=before.unblinded_at or at)
        elif data.visit == FIRST_VISIT:
            after = before._replace(kit=data.kit)
        self.participants[key] = after
        return Change(before, after)

    def _decide(self, data: events.TrialDecision) -> None:
        self.status = _STATUS_AFTER.get(data.action, self.status)
        if data.action in ("hold_dosing", "resume_dosing"):
            self.dosing_held = data.action == "hold_dosing"
        if data.on_treatment == "discontinue":
            self.given_instead = dict.fromkeys(self.design.arms)

    def _change_treatment(self, data: events.ArmDecision, number: int) -> None:
        """Those who were switched to this arm earlier go the same way as its own."""
        if data.on_treatment in ("switch", "discontinue"):
            on_it = [arm for arm in self.design.arms if self.given_for(arm) == data.arm]
            self.given_instead = self.given_instead | dict.fromkeys(on_it, data.to)
        if data.on_treatment == "switch":
            self.last_switch = number

    def _count_at(self, label: str | None, change: int) -> None:
        if site := self.site(label):
            self.sites[normalize_label(site.site)] = site._replace(enrolled=site.enrolled + change)

    def _add_site(self, data: events.SiteAdded) -> None:
        key = normalize_label(data.site)
        there = sum(normalize_label(p.site or "") == key for p in self.participants.values())
        self.sites[key] = Site(data.site, data.name, data.limit, False, there)

    def _open_or_close(self, data: events.ArmDecision) -> None:
        others = [arm for arm in self.closed_arms if arm != data.arm]
        self.closed_arms = [*others, data.arm] if data.action == "close_arm" else others
        self.unopened_arms = [arm for arm in self.unopened_arms if arm != data.arm]
        self.blocks = {}
        if len(self.open_arms) == 1 and self.status != "stopped":
            self.status = "paused" if self.unopened_arms and self.status != "full" else "stopped"

    def amend(self, data: events.Amended) -> None:
        self.amended_designs = [*self.amended_designs, self.design]
        self.design, self.design_hash = parse_design(data.design), data.design_hash
        if self.status == "full" and self.enrolled < self.design.planned_size:
            self.status = "enrolling"
