"""What each role sees of one participant. Every rule of blinding for such a reply is here."""

from typing import Any

from rits.design import Design
from rits.schemas.participants import Allocation, ParticipantView
from rits.schemas.terms import Role
from rits.trial.domain.participant import Participant
from rits.trial.domain.roles import SEE_EVERYTHING

_SEE_THE_ARM = (Role.IRT, Role.PHARMACIST, *SEE_EVERYTHING)


def allocation_view(design: Design, role: Role | None, participant: Participant) -> Allocation:
    return Allocation(**_allocation(design, role, participant))


def participant_view(
    design: Design, role: Role | None, participant: Participant
) -> ParticipantView:
    shown = _allocation(design, role, participant) | {"disposition": participant.disposition}
    if role != Role.PHARMACIST:
        shown["covariates"] = participant.covariates
        shown["covariates_as_randomized"] = participant.covariates_as_randomized
        shown["results"] = {name: participant.status(name) for name in design.endpoints}
    if role in SEE_EVERYTHING:
        shown["excluded"] = participant.excluded
        for name in design.endpoints:
            shown[name] = participant.value(name)
    return ParticipantView(**shown)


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
    if role in _SEE_THE_ARM:
        shown["arm"] = participant.arm
    if role in SEE_EVERYTHING or (role == Role.IRT and design.disclose_propensities):
        shown["propensity"] = participant.propensities[participant.arm]
        shown["propensities"] = participant.propensities
    return shown
