"""What happened in the trial, with the reasons that were given."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from rits.design.values import normalize_label
from rits.report.exhibits import Table, out_of, when
from rits.schemas.terms import Kind
from rits.trial.domain.events import AboutParticipant, Event
from rits.trial.domain.participant import Participant
from rits.trial.domain.state import State

DIED, WITHDRAWN, UNBLINDED = "Died", "Withdrawn", "Emergency unblinding"
_LEFT = {"died": DIED, "withdrawn": WITHDRAWN}


class Incident(NamedTuple):
    """A death, a withdrawal or an emergency unblinding."""

    what: str
    participant: Participant
    event: Event | None  # a table of participants has no events


def incidents(state: State, events: Sequence[Event]) -> list[Incident]:
    """By kind, and then by arm. A disposition that was later corrected is not one."""

    def subject(event: Event) -> str:
        assert isinstance(event.data, AboutParticipant)
        return normalize_label(event.data.participant_id)

    latest = {subject(event): event for event in events if event.kind == Kind.DISPOSITION}
    found = [
        Incident(_LEFT[participant.disposition], participant, latest.get(key))
        for key, participant in state.participants.items()
        if participant.disposition in _LEFT
    ] + [
        Incident(UNBLINDED, state.participants[subject(event)], event)
        for event in events
        if event.kind == Kind.UNBLINDING
    ]
    kinds, arms = (DIED, WITHDRAWN, UNBLINDED), state.design.arms
    return sorted(found, key=lambda i: (kinds.index(i.what), arms.index(i.participant.arm)))


def incident_counts(state: State, found: Sequence[Incident], labels: Sequence[str]) -> Table:
    randomized = Counter(p.arm for p in state.participants.values())
    people = {(i.what, i.participant.arm, i.participant.sequence) for i in found}
    counts = Counter((what, arm) for what, arm, _ in people)
    rows = [
        [what, *(out_of(counts[what, arm], randomized[arm]) for arm in state.design.arms)]
        for what in (DIED, WITHDRAWN, UNBLINDED)
    ]
    return Table(["Participants", *labels], rows)


def incident_reasons(found: Sequence[Incident]) -> Table:
    rows = [
        [
            what,
            participant.arm,
            participant.participant_id + " (excluded)" * participant.excluded,
            participant.site or "",
            when(event.at) if event else "",
            (event.reason or "") if event else "The table gives none.",
        ]
        for what, participant, event in found
    ]
    return Table(["What", "Arm", "Participant", "Site", "Recorded", "Reason"], rows, prose=True)


def decisions(events: Sequence[Event]) -> Table:
    rows = [
        [
            " ".join(event.data.model_dump().values()).replace("close_arm", "close", 1),
            when(event.at),
            str(event.number),
            ", ".join(filter(None, (event.actor.user, event.actor.name))),
            event.reason or "",
        ]
        for event in events
        if event.kind == Kind.DECISION
    ]
    return Table(["Decision", "When", "Event", "Who", "Reason"], rows, prose=True)
