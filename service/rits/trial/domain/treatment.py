"""What a participant is to be given now. Dispensing, supply, views and `verify` all ask here."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from rits.design.values import normalize_label
from rits.schemas.terms import Dosing
from rits.store.event_log import event_number
from rits.trial.domain.participant import Participant
from rits.trial.domain.state import State
from rits.trial.domain.stock import Kit, lacks_replaced_kit


class KitRecord(NamedTuple):
    """What the log once said of a kit, under the participant's present id."""

    participant_id: str
    visit: str
    kit: str
    assigned: bool  # for their arm, rather than reported in a correction


def treatment_of(state: State, participant: Participant) -> str | None:
    """The arm whose kits they get, or None if they get no more. A hold only delays it."""
    if participant.disposition != "active" or participant.treatment_ended:
        return None
    return state.given_for(participant.arm)


def dosing_of(state: State, participant: Participant) -> Dosing:
    """Any role may know this: a switch does not show in it."""
    if participant.disposition != "active" or participant.treatment_ended:
        return "ended"
    if state.given_for(participant.arm) is None:
        return "discontinued"
    return "held" if state.dosing_held else "continuing"


def in_order_given(kits: Iterable[Kit]) -> list[Kit]:
    return sorted(kits, key=lambda kit: (_given_at_event(kit), kit.status != "replaced"))


def is_void(state: State, kit: Kit) -> bool:
    """A switch recalls every kit that was out, of every arm, or it would show who was switched.
    One that a site reported afterwards may be of the old dose, whenever it was reported.
    """
    is_older = _given_at_event(kit) < state.last_switch or (kit.reported and state.last_switch > 0)
    return is_older or kit.is_called_back


def is_recalled(state: State, participant: Participant, kit: Kit) -> bool:
    """Whether the site is to take it back."""
    is_discontinued = state.given_for(participant.arm) is None
    return kit.is_at_home and (is_discontinued or is_void(state, kit))


def visits_with_unknown_kit(
    participant: Participant, kits: Collection[Kit], records: Iterable[KitRecord]
) -> list[str]:
    """As when only one half of a swap has been recorded: nobody knows what they had."""
    held = {normalize_label(str(kit.visit)) for kit in kits if kit.status == "dispensed"}
    theirs = (each.visit for each in records if each.participant_id == participant.participant_id)
    return [
        visit
        for visit in dict.fromkeys(theirs)
        if normalize_label(visit) not in held or lacks_replaced_kit(kits, visit)
    ]


def _given_at_event(kit: Kit) -> int:
    return event_number(kit.receipt or "0")
