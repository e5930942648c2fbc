"""What each role sees of one participant. Every rule of blinding for such a reply is here."""

from collections.abc import Iterable
from typing import Any

from rits.design import Design
from rits.schemas.base import ReplyWarning
from rits.schemas.participants import Allocation, Dispensing, ParticipantView, VisitResult
from rits.schemas.terms import Role
from rits.store.event_log import event_number
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import ENTER_DATA, SEE_EVERYTHING, SEE_THE_ARM
from rits.trial.domain.stock import Kit

_SEE_WHAT_IS_ENTERED = (*ENTER_DATA, *SEE_EVERYTHING)
_SEE_COVARIATES = (*_SEE_WHAT_IS_ENTERED, Role.COORDINATOR)
_SEE_KIT_NUMBERS = (*_SEE_COVARIATES, Role.PHARMACIST, Role.INVESTIGATOR)


def allocation_view(
    design: Design, role: Role | None, participant: Participant, warnings: list[ReplyWarning]
) -> Allocation:
    return Allocation(**_allocation(design, role, participant), warnings=warnings)


def participant_view(
    design: Design, role: Role | None, participant: Participant, kits: Iterable[Kit] | None = None
) -> ParticipantView:
    shown = _allocation(design, role, participant) | {"disposition": participant.disposition}
    if role in _SEE_COVARIATES:
        shown["covariates"] = participant.covariates
        shown["covariates_as_randomized"] = participant.covariates_as_randomized
    if role in _SEE_WHAT_IS_ENTERED:
        shown["results"] = {name: participant.status(name) for name in design.endpoints}
        shown["result_receipts"] = {
            n: r["receipt"] for n in design.endpoints if (r := participant.result(n))
        }
        shown["visits"] = visit_results(design, participant, role in SEE_EVERYTHING) or None
        shown["adverse_events"] = participant.adverse_events if design.adverse_events else None
    if role in _SEE_KIT_NUMBERS and kits is not None:
        in_order = sorted(kits, key=lambda kit: event_number(kit.receipt or "0"))
        shown["dispensings"] = [dispensing_view(kit) for kit in in_order]
    if role in SEE_EVERYTHING:
        shown["excluded"] = participant.excluded
        for name in design.endpoints:
            shown[name] = participant.value(name)
    return ParticipantView(**shown)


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


def as_listed(role: Role | None) -> Role | None:
    """Whose view a list of participants gives. A list of arms would be an interim result."""
    return Role.EDC if role is None or role in SEE_THE_ARM else role


def dispensing_view(kit: Kit) -> Dispensing:
    """Never its lot or its expiry, which may differ by arm."""
    shown = {name: getattr(kit, name) for name in Dispensing.model_fields if name != "replaced"}
    return Dispensing(**shown, replaced=kit.status == "replaced")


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
    if role in _SEE_KIT_NUMBERS:
        shown["kit"] = participant.kit
    if role in SEE_THE_ARM:
        shown["arm"] = participant.arm
    if role in SEE_EVERYTHING or (role == Role.IRT and design.disclose_propensities):
        shown["propensity"] = participant.propensities[participant.arm]
        shown["propensities"] = participant.propensities
    return shown
