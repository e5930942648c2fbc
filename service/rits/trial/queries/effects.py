"""What a decision does to those on treatment, and what a blinded person may learn from it."""

from collections.abc import Mapping
from datetime import date

from rits.schemas.trials import Effect, KitAtHome
from rits.trial.domain.events import ArmDecision, TrialDecision
from rits.trial.domain.schedule import is_on_treatment
from rits.trial.domain.state import State
from rits.trial.domain.stock import Stock
from rits.trial.domain.treatment import in_order_given, treatment_of

_ALIKE = "It applies to every arm alike, so it shows nobody's arm."
_REVEALS: Mapping[tuple[str, str | None], str] = {
    ("close_arm", "continue"): "Sites are told nothing. If a site runs out of this dose, a refused "
    "kit beside a successful randomization shows that a participant is on it.",
    ("close_arm", "switch"): "Sites see that every kit is exchanged, so they may guess that a dose "
    "was changed, but not whose.",
    ("close_arm", "discontinue"): "Each site learns which of its participants are on this dose, "
    "and that the others are not. A switch would hide that.",
}
_SEEN_BY_PHARMACY = "Only those who see arms can tell who is switched."


def effect_of(state: State, stock: Stock, data: TrialDecision | ArmDecision, today: date) -> Effect:
    """Before it is applied. The state must hold everyone, and the stock every dispensed kit."""
    design, choice = state.design, data.on_treatment or "continue"
    treated = [each for each in state.participants.values() if is_on_treatment(state, each, today)]
    arm = data.arm if isinstance(data, ArmDecision) else None
    affected = [each for each in treated if arm in (None, treatment_of(state, each))]
    at_home = [
        KitAtHome(participant_id=each.participant_id, site=each.site, kit=kit.kit)
        for each in state.participants.values()
        if choice != "continue" and (given := state.given_for(each.arm)) and arm in (None, given)
        for kit in in_order_given(stock.given_to(each.participant_id))
        if kit.is_at_home
    ]
    exchanges = len(treated) if choice == "switch" and design.has_kits else 0
    reveals = _REVEALS.get((data.action, choice), _ALIKE)
    return Effect(
        affected=len(affected),
        kits_at_home=at_home,
        exchanges=exchanges,
        consequence=_consequence(state, data, len(affected), exchanges),
        reveals=_SEEN_BY_PHARMACY if choice == "switch" and not design.has_kits else reveals,
    )


def bears_on_treatment(data: TrialDecision | ArmDecision) -> bool:
    return data.action in ("close_arm", "stop", "hold_dosing", "resume_dosing")


def _consequence(
    state: State, data: TrialDecision | ArmDecision, affected: int, exchanges: int
) -> str:
    what = data.arm if isinstance(data, ArmDecision) else "treatment"
    who = f"{affected} {'participant' if affected == 1 else 'participants'} on {what}"
    has_kits = state.design.has_kits
    if data.action == "hold_dosing":
        return f"Dosing stops at once for {who}. Sites must tell them to take no more."
    if data.action == "resume_dosing":
        return f"Dosing starts again for {who}."
    if isinstance(data, ArmDecision) and data.to:
        how = (
            f"To hide who, every kit at home is recalled, and {exchanges} must be exchanged."
            if has_kits
            else "Tell those who dose by arm to follow each participant's `treatment`."
        )
        return f"{who} will be given {data.to} instead, and analysed as randomized. {how}"
    if data.on_treatment == "discontinue":
        return f"Dosing ends for good for {who}." + " Their kits at home are recalled." * has_kits
    return f"{who} will go on being given it."
