"""What happened in the trial, with the reasons that were given."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from rits.design.amendments import Difference, differences
from rits.report.exhibits import Table, exact, out_of, when
from rits.schemas.audit import describe_actor
from rits.schemas.terms import Kind
from rits.trial.domain.deaths import has_died, means_death
from rits.trial.domain.events import (
    AdverseEventReported,
    Amended,
    ArmRevealed,
    DispositionSet,
    Event,
    KitRevealed,
    Renamed,
)
from rits.trial.domain.participant import Participant
from rits.trial.domain.state import State

DIED, WITHDRAWN, UNBLINDED = "Died", "Withdrawn", "Emergency unblinding"
KINDS = (DIED, WITHDRAWN, UNBLINDED)
_RECORD = ("When", "Event", "Who", "Reason")


class Incident(NamedTuple):
    """A death, a withdrawal, an emergency unblinding, or a departure from the treatment."""

    what: str
    participant: Participant
    event: Event | None  # a table of participants has no events
    detail: str = ""


def incidents(state: State, events: Sequence[Event]) -> list[Incident]:
    """By kind, and then by arm. A disposition that was later corrected is not one."""
    known_as = {each.participant_id: each for each in state.participants.values()}
    dispositions: dict[int, Event] = {}
    fatal_events: dict[int, Event] = {}
    found: list[Incident] = []
    for event in reversed(events):  # so that each id is read as it stood at that event
        if isinstance(data := event.data, Renamed):
            known_as[data.participant_id] = known_as.pop(data.new_id)
        elif isinstance(data, DispositionSet):
            dispositions.setdefault(known_as[data.participant_id].sequence, event)
        elif isinstance(data, AdverseEventReported) and means_death(data.event):
            fatal_events.setdefault(known_as[data.participant_id].sequence, event)
        elif isinstance(data, ArmRevealed):
            found.insert(0, Incident(UNBLINDED, known_as[data.participant_id], event))
    for each in state.participants.values():
        if has_died(each):
            records = dispositions if each.disposition == "died" else fatal_events
            found.append(Incident(DIED, each, records.get(each.sequence)))
        if each.disposition == "withdrawn":
            found.append(Incident(WITHDRAWN, each, dispositions.get(each.sequence)))
    return in_order(found, KINDS, state.design.arms)


def in_order(
    found: Iterable[Incident], kinds: Sequence[str], arms: Sequence[str]
) -> list[Incident]:
    return sorted(found, key=lambda i: (kinds.index(i.what), arms.index(i.participant.arm)))


def incident_counts(
    state: State, found: Sequence[Incident], kinds: Sequence[str], labels: Sequence[str]
) -> Table:
    randomized = Counter(p.arm for p in state.participants.values())
    people = {(i.what, i.participant.arm, i.participant.sequence) for i in found}
    counts = Counter((what, arm) for what, arm, _ in people)
    rows = [
        [what, *(out_of(counts[what, arm], randomized[arm]) for arm in state.design.arms)]
        for what in kinds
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
        for what, participant, event, _ in found
    ]
    return Table(["What", "Arm", "Participant", "Site", "Recorded", "Reason"], rows, prose=True)


def unblinded_kits(events: Sequence[Event]) -> Table:
    """Those that were recorded for nobody, and so are no participant's incident."""
    rows = [[e.data.kit, *_record(e)] for e in events if isinstance(e.data, KitRevealed)]
    return Table(["Unblinded kit", *_RECORD], rows, prose=True)


def decisions(events: Sequence[Event]) -> Table:
    rows = [
        [_decision(event.data.model_dump()), *_record(event)]
        for event in events
        if event.kind == Kind.DECISION
    ]
    return Table(["Decision", *_RECORD], rows, prose=True)


def _decision(terms: dict[str, str]) -> str:
    action = terms["action"].removesuffix("_arm").replace("_", " ")
    text = " ".join(filter(None, (action, terms.get("arm"), terms.get("participant_id"))))
    if way := terms.get("on_treatment"):
        text += f"; those on treatment {way}" + (f" to {terms['to']}" if "to" in terms else "")
    return text


def amendments(state: State, events: Sequence[Event]) -> Table:
    rows = [
        [version, "; ".join(map(_change, changes)), *_record(event)]
        for version, changes, event in _amendments(state, events)
    ]
    return Table(["Design version", "Changes", *_RECORD], rows, prose=True)


def blinded_amendments(state: State, events: Sequence[Event]) -> Table:
    """With no value and no reason: either could name an arm, or hint at a result."""
    rows = [
        [version, ", ".join(dict.fromkeys(each.path[0] for each in changes)), when(event.at)]
        for version, changes, event in _amendments(state, events)
    ]
    return Table(["Design version", "Parts changed", "When"], rows, prose=True)


def _amendments(
    state: State, events: Sequence[Event]
) -> Iterator[tuple[str, list[Difference], Event]]:
    amending = [event for event in events if isinstance(event.data, Amended)]
    versions = pairwise([*state.amended_designs, state.design])
    for version, (event, (old, new)) in enumerate(zip(amending, versions, strict=True), start=2):
        yield str(version), differences(old, new), event


def _change(difference: Difference) -> str:
    return f"{difference.key} from {_value(difference.before)} to {_value(difference.after)}"


def _value(value: object) -> str:
    if isinstance(value, dict):
        return f"({', '.join(f'{key}: {_value(each)}' for key, each in value.items())})"
    if isinstance(value, list):
        return f"({', '.join(map(_value, value))})"
    return "unset" if value is None else exact(value) if isinstance(value, float) else str(value)


def _record(event: Event) -> list[str]:
    who = describe_actor(event.actor.name, event.actor.user, event.actor.person)
    return [when(event.at), str(event.number), who, event.reason or ""]
