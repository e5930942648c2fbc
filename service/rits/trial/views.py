"""What each role sees of one participant. Every rule of blinding for such a reply is here."""

from typing import Any

from pydantic import Field

from rits.design import Covariates, Design, EndpointName
from rits.stats.allocation import Phase
from rits.trial.participant import Disposition, Participant, ResultStatus
from rits.trial.replies import TrialReply, by_role
from rits.trial.roles import SEE_EVERYTHING, Role

_SEE_THE_ARM = (Role.IRT, Role.PHARMACIST, *SEE_EVERYTHING)


class Identified(TrialReply):
    participant_id: str
    sequence: int = Field(description="The randomization number: 1, 2, … in commit order.")


class Allocation(Identified):
    site: str | None
    arm: str | None = by_role("Not shown to `edc`.")
    propensity: float | None = by_role("The probability with which this arm was drawn.")
    propensities: dict[str, float] | None = by_role("Every arm's probability.")
    phase: Phase
    randomized_at: str
    receipt: str = Field(description="Keep it: it proves later what the log held now.")


class ParticipantView(Allocation):
    disposition: Disposition
    covariates: Covariates | None = by_role("With any corrections. Not shown to `pharmacist`.")
    covariates_as_randomized: Covariates | None = by_role("What the arm was drawn from.")
    results: dict[EndpointName, ResultStatus] | None = by_role("Whether each result is in.")
    efficacy: float | None = by_role("For `statistician` and `auditor`, once recorded.")
    safety: float | None = by_role("For `statistician` and `auditor`, once recorded.")
    excluded: bool | None = by_role("For `statistician` and `auditor`.")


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
