"""What each role sees of one participant. Every rule of blinding for such a reply is here."""

from collections.abc import Iterable
from typing import Any

from rits.design import Design
from rits.schemas.base import ReplyWarning
from rits.schemas.participants import Allocation, Dispensing, ParticipantView, VisitResult
from rits.schemas.terms import Role
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import (
    ENTER_DATA,
    SEE_EVERYTHING,
    SEE_THE_ARM,
    SEE_WHOSE_KIT,
    SITE_STAFF,
)
from rits.trial.domain.state import State
from rits.trial.domain.stock import Kit
from rits.trial.domain.treatment import dosing_of, in_order_given, is_recalled, treatment_of

_SEE_COVARIATES = (*ENTER_DATA, *SEE_EVERYTHING, *SITE_STAFF)


def allocation_view(
    design: Design, role: Role | None, participant: Participant, warnings: list[ReplyWarning]
) -> Allocation:
    return Allocation(**_allocation(design, role, participant), warnings=warnings)


def participant_view(
    state: State, role: Role | None, participant: Participant, kits: Iterable[Kit] | None = None
) -> ParticipantView:
    """In full. `listed_view` is for a list."""
    design, sees_values = state.design, _sees_values(state.design, role)
    shown = _shown(state, role, participant, sees_values)
    if role in SEE_WHOSE_KIT and kits is not None:
        shown["dispensings"] = [
            dispensing_view(kit, is_recalled(state, participant, kit))
            for kit in in_order_given(kits)
        ]
    if role in SEE_THE_ARM and not state.dosing_held:
        shown["treatment"] = treatment_of(state, participant)
    if role in SEE_EVERYTHING:
        shown["excluded"] = participant.excluded
    if sees_values:
        shown |= {name: participant.value(name) for name in design.endpoints}
    return ParticipantView(**shown)


def listed_view(state: State, role: Role | None, participant: Participant) -> ParticipantView:
    """With no arm and no value, for any role: a list of them would be an interim result."""
    blinded = Role.EDC if role is None or role in SEE_THE_ARM else role
    return ParticipantView(**_shown(state, blinded, participant, with_values=False))


def _sees_values(design: Design, role: Role | None) -> bool:
    return role in SEE_EVERYTHING or (role in SITE_STAFF and design.site_entry)


def _shown(
    state: State, role: Role | None, participant: Participant, with_values: bool
) -> dict[str, Any]:
    design = state.design
    shown = _allocation(design, role, participant) | {
        "disposition": participant.disposition,
        "unblinded_at": participant.unblinded_at,
        "former_ids": state.former_ids.get(participant.participant_id),
    }
    if role in SEE_WHOSE_KIT:
        shown["dosing"] = dosing_of(state, participant)
    if role in _SEE_COVARIATES:
        shown["covariates"] = participant.covariates
        shown["covariates_as_randomized"] = participant.covariates_as_randomized
        shown["adverse_events"] = participant.adverse_events if design.adverse_events else None
    if role in ENTER_DATA or _sees_values(design, role):
        shown["results"] = {name: participant.status(name) for name in design.endpoints}
        shown["result_receipts"] = {
            n: r["receipt"] for n in design.endpoints if (r := participant.result(n))
        }
        shown["visits"] = visit_results(design, participant, with_values) or None
    return shown


def visit_results(design: Design, participant: Participant, with_values: bool) -> list[VisitResult]:
    found = []
    for each in design.assessments() if design.visits else ():
        if visit := design.visit_of(each):
            stored = participant.result(*each)
            result = VisitResult(
                endpoint=each.endpoint,
                visit=visit,
                status=participant.status(*each),
                receipt=stored["receipt"] if stored else None,
                observed_at=stored["observed_at"] if stored else None,
                value=participant.value(*each) if with_values else None,
            )
            found.append(result)
    return found


def dispensing_view(kit: Kit, recalled: bool = False) -> Dispensing:
    """Never its lot or its expiry, which may differ by arm."""
    states = {"replaced": kit.status == "replaced", "recalled": recalled}
    shown = {name: getattr(kit, name) for name in Dispensing.model_fields if name not in states}
    return Dispensing(**shown | states)


def _allocation(design: Design, role: Role | None, participant: Participant) -> dict[str, Any]:
    shown: dict[str, Any] = {
        "mode": design.mode,
        "participant_id": participant.participant_id,
        "sequence": participant.sequence,
        "site": participant.site,
        "phase": participant.phase,
        "randomized_at": participant.randomized_at,
        "receipt": participant.receipt,
    }
    if role in SEE_WHOSE_KIT:
        shown["kit"] = participant.kit
    if role in SEE_THE_ARM:
        shown["arm"] = participant.arm
    sees_propensities = role in SEE_EVERYTHING or (
        role == Role.IRT and design.disclose_propensities
    )
    if sees_propensities and not participant.is_recovered:
        shown["propensity"] = participant.propensities[participant.arm]
        shown["propensities"] = participant.propensities
    return shown
