"""Rules for handing a kit over, and for recording the one that really was."""

from typing import assert_never

from rits.design.values import suggest
from rits.errors import Conflict, DosingStopped, Fault, Invalid, OutOfStock
from rits.trial.domain import events
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import same_site
from rits.trial.domain.rules.base import BrokenRule, require, require_unlocked, subject_of
from rits.trial.domain.rules.kits import loaded, require_kits
from rits.trial.domain.schedule import is_unscheduled, scheduled_visits
from rits.trial.domain.state import State
from rits.trial.domain.stock import Kit, Stock, lacks_replaced_kit, of_visit
from rits.trial.domain.treatment import treatment_of


def check(
    state: State, stock: Stock, data: events.DispensingEvent, reason: str | None, least_expiry: str
) -> None:
    require_kits(state)
    match data:
        case events.Dispensed():
            participant = subject_of(state, data.participant_id)
            due = kit_to_dispense(state, stock, participant, least_expiry)
            require(data.kit == due.kit, "its `kit` is not the one that was next at its site")
            asked = (data.visit, data.replaces, reason)
            check_visit(state, stock, data.participant_id, *asked)
            is_extra = is_unscheduled(state.design, *asked)
            require(data.unscheduled == (is_extra or None), "its `unscheduled` is not true to it")
        case events.DispensingCorrected():
            _check_correction(state, stock, data)
        case events.KitRevealed():
            require(not loaded(stock, data.kit).participant_id, "its `kit` is a participant's")
        case _:
            assert_never(data)


def why_stopped(state: State, participant: Participant) -> str | None:
    if participant.treatment_ended:
        return "This participant's treatment has ended."
    if state.given_for(participant.arm) is None:
        return "This participant's treatment has been discontinued."
    return "Dosing is on hold for everyone in the trial." if state.dosing_held else None


def require_dosing(state: State, participant: Participant) -> None:
    if why := why_stopped(state, participant):
        raise DosingStopped(f"{why} Hand over no kit.")


def arm_to_dispense(state: State, participant: Participant) -> str:
    require_unlocked(state)
    require_dosing(state, participant)
    if (arm := treatment_of(state, participant)) is None:
        message = f"their disposition is {participant.disposition}, so they get no more kits"
        raise Conflict.at("participant_id", message, participant.participant_id)
    return arm


def kit_to_dispense(state: State, stock: Stock, participant: Participant, least_expiry: str) -> Kit:
    kit = stock.next_kit(participant.site, arm_to_dispense(state, participant), least_expiry)
    if kit is None:
        raise OutOfStock.at_site(participant.site)
    return kit


def check_visit(
    state: State, stock: Stock, whom: str, visit: str, replaces: str | None, reason: str | None
) -> None:
    held = stock.for_visit(whom, visit)
    if replaces is None:
        require(held is None, "its `visit` already has a kit")
        if not reason and is_unscheduled(state.design, visit, replaces, reason):
            hint = suggest(visit, scheduled_visits(state.design))
            raise Invalid(
                "",
                Fault("visit", f"not one at which a kit is given; {hint}", visit),
                Fault("reason", "required for an unscheduled kit"),
            )
        return
    if not reason:
        raise Invalid.at("reason", "required when a kit is replaced")
    old = next((kit for kit in stock.given_to(whom) if kit.kit == replaces), None)
    if old is None or old.status == "replaced":
        raise BrokenRule("it `replaces` a kit that the participant did not hold")
    if held != old:
        raise Conflict.at("visit", f"kit {old.kit} was dispensed for {old.visit}", visit)


def _check_correction(state: State, stock: Stock, data: events.DispensingCorrected) -> None:
    """What happened is recorded, even if the kit was unfit or dosing had stopped."""
    require_unlocked(state)
    participant, kit = subject_of(state, data.participant_id), loaded(stock, data.kit)
    choices = correctable(stock, data.participant_id, data.visit)
    recorded = choices.get(data.previous)
    is_known = data.previous in choices and data.previous_arm == (recorded and recorded.arm)
    require(is_known, "its `previous` is not that visit's")
    require(data.arm == kit.arm, "its `arm` is not its kit's")
    require(data.kit != data.previous, "it changes nothing")
    require(could_have_had(participant, kit, recorded), "its `kit` was never at their site")
    if kit.participant_id == data.participant_id:
        message = f"it is recorded for their visit {kit.visit}; correct that one first"
        raise Conflict.at("kit", message, data.kit)


def correctable(stock: Stock, whom: str, visit: str) -> dict[str | None, Kit | None]:
    """The visit's kits by number, replaced or not; and None if one is missing from its record."""
    kits = of_visit(stock.given_to(whom), visit)
    is_missing = stock.for_visit(whom, visit) is None or lacks_replaced_kit(kits, visit)
    choices: dict[str | None, Kit | None] = {kit.kit: kit for kit in kits}
    return choices | {None: None} if is_missing else choices


def could_have_had(participant: Participant, kit: Kit, recorded: Kit | None) -> bool:
    """They may have moved to another site since the visit."""
    sites = [participant.site, *([recorded.site] if recorded else [])]
    return any(same_site(kit.site, site) for site in sites)
