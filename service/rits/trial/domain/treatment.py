"""What a participant is to be given now. Dispensing, supply, views and `verify` all ask here."""

from collections.abc import Iterable

from rits.schemas.terms import Dosing
from rits.store.event_log import event_number
from rits.trial.domain.participant import Participant
from rits.trial.domain.state import State
from rits.trial.domain.stock import FIRST_VISIT, Kit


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
    return sorted(kits, key=_given_at_event)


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


def lacks_first_kit(participant: Participant, kits: Iterable[Kit]) -> bool:
    """As when only one half of a swap has been recorded: nobody knows what they have."""
    return bool(participant.kit) and all(kit.visit != FIRST_VISIT for kit in kits)


def _given_at_event(kit: Kit) -> int:
    return event_number(kit.receipt or "0")
