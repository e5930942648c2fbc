"""Rules for confirming a restore, and for entering again what the backup lacks."""

from typing import assert_never

from rits.errors import Conflict, Invalid
from rits.trial.domain import events
from rits.trial.domain.rules.base import require, require_covariates, require_unlocked, subject_of
from rits.trial.domain.rules.enrolment import require_known_site
from rits.trial.domain.rules.kits import loaded
from rits.trial.domain.rules.sites import require_spelling
from rits.trial.domain.state import State
from rits.trial.domain.stock import Stock


def check(state: State, stock: Stock, data: events.OperatorEvent) -> None:
    """The state must hold every participant."""
    match data:
        case events.RestoreConfirmed():
            _check_last_sequence(state, data.last_sequence)
        case events.AllocationRecovered():
            _check_allocation(state, stock, data)
        case events.DispensingRecovered():
            _check_dispensing(state, stock, data)
        case events.ClockConfirmed() | events.Rebuilt():
            pass
        case _:
            assert_never(data)


def _check_last_sequence(state: State, last: int) -> None:
    if last < state.enrolled:
        message = f"expected at least {state.enrolled}, which this database has given"
        raise Invalid.at("last_sequence", message, last)
    if last > (size := state.design.planned_size):
        message = f"the planned size is {size}; if it was amended since the backup, amend it again"
        raise Invalid.at("last_sequence", message, last)


def _check_allocation(state: State, stock: Stock, data: events.AllocationRecovered) -> None:
    require_unlocked(state)
    if known := state.participant(data.participant_id):
        message = f"this database has another allocation for them, number {known.sequence}"
        raise Conflict.at("participant_id", message, data.participant_id)
    require(data.sequence <= state.enrolled, "its `sequence` is not one that a restore lost")
    for other in state.participants.values():
        if other.sequence == data.sequence:
            message = f"this database gave it to {other.participant_id}"
            raise Conflict.at("sequence", message, data.sequence)
    require_covariates(state.design, data.covariates, new=data.covariates)
    require(data.arm in state.design.arms, "its `arm` is not one of the design's")
    require_known_site(state, data.site)
    require_spelling(state, data.site)
    if data.kit is not None:
        _check_kit(stock, data.kit, data.arm)
    elif state.design.has_kits:
        raise Invalid.at("kit", "required: this trial gives a kit at randomization")


def _check_dispensing(state: State, stock: Stock, data: events.DispensingRecovered) -> None:
    require_unlocked(state)
    participant = subject_of(state, data.participant_id)
    require(data.site == participant.site, "its `site` is not the participant's")
    held = stock.for_visit(data.participant_id, data.visit)
    require(data.replaces == (held and held.kit), "it `replaces` another kit than that visit's")
    _check_kit(stock, data.kit, participant.arm, state.given_for(participant.arm))


def _check_kit(stock: Stock, number: str, *arms: str | None) -> None:
    """Its place and its fitness do not matter: it was handed out, whatever the backup believes."""
    kit = loaded(stock, number)
    if kit.participant_id:
        raise Conflict.at("kit", f"this database gave it to {kit.participant_id}", number)
    if kit.arm not in arms:
        raise Conflict.at("kit", "it is not of this participant's arm", number)
