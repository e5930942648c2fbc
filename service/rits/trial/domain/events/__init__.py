"""One frozen model for each kind of event. docs/bundle.md describes them as stored."""

from typing import NamedTuple

from rits.schemas.terms import Kind
from rits.store.event_log import Head
from rits.trial.domain.events.access import Exported, KeyIssued, KeyRevoked, Read, Refused
from rits.trial.domain.events.base import AboutParticipant, Actor
from rits.trial.domain.events.grants import RoleAccepted, RoleGranted, RoleRemoved
from rits.trial.domain.events.operations import (
    AllocationRecovered,
    ClockConfirmed,
    DispensingRecovered,
    Rebuilt,
    RestoreConfirmed,
)
from rits.trial.domain.events.participants import (
    AdverseEventReported,
    AdverseEventRetracted,
    ArmRevealed,
    Block,
    CovariatesCorrected,
    DispositionSet,
    Randomized,
    Renamed,
    ResultCorrected,
    ResultRecorded,
    ResultRetracted,
    TransferPlanned,
    Transferred,
)
from rits.trial.domain.events.supply import (
    ExpiryExtended,
    KitsLoaded,
    KitsMarked,
    LoadedKit,
    Received,
    Shipped,
    SiteAdded,
    SiteChanged,
    SiteTerms,
)
from rits.trial.domain.events.treatment import (
    Dispensed,
    DispensingCorrected,
    KitRevealed,
    TreatmentEnded,
)
from rits.trial.domain.events.trial import (
    Amended,
    ArmDecision,
    ParticipantDecision,
    TrialCreated,
    TrialDecision,
)

__all__ = [
    "AboutParticipant",
    "AccessEvent",
    "Actor",
    "AdverseEventReported",
    "AdverseEventRetracted",
    "AllocationRecovered",
    "Amended",
    "ArmDecision",
    "ArmRevealed",
    "Block",
    "ClockConfirmed",
    "CovariatesCorrected",
    "Dispensed",
    "DispensingCorrected",
    "DispensingEvent",
    "DispensingRecovered",
    "DispositionSet",
    "Event",
    "EventData",
    "ExpiryExtended",
    "Exported",
    "FollowUp",
    "GrantEvent",
    "KeyIssued",
    "KeyRevoked",
    "KitEvent",
    "KitRevealed",
    "KitsLoaded",
    "KitsMarked",
    "LoadedKit",
    "OperatorEvent",
    "ParticipantDecision",
    "ParticipantUpdate",
    "Randomized",
    "Read",
    "Rebuilt",
    "Received",
    "Refused",
    "Renamed",
    "RestoreConfirmed",
    "ResultCorrected",
    "ResultRecorded",
    "ResultRetracted",
    "RoleAccepted",
    "RoleGranted",
    "RoleRemoved",
    "Shipped",
    "SiteAdded",
    "SiteChanged",
    "SiteTerms",
    "TransferPlanned",
    "Transferred",
    "TreatmentEnded",
    "TrialCreated",
    "TrialDecision",
]  # fmt: skip

# What changes a participant who has been randomized.
ParticipantUpdate = (
    ResultRecorded
    | ResultCorrected
    | ResultRetracted
    | CovariatesCorrected
    | DispositionSet
    | AdverseEventReported
    | AdverseEventRetracted
    | Transferred
    | TransferPlanned
    | ParticipantDecision
    | TreatmentEnded
    | Renamed
)
# What a site's own staff may record of one.
FollowUp = (
    ResultRecorded
    | ResultCorrected
    | ResultRetracted
    | DispositionSet
    | AdverseEventReported
    | AdverseEventRetracted
    | TreatmentEnded
)
KitEvent = KitsLoaded | Shipped | Received | KitsMarked | ExpiryExtended
DispensingEvent = Dispensed | DispensingCorrected | KitRevealed
AccessEvent = ArmRevealed | KeyIssued | KeyRevoked | Read | Exported | Refused
GrantEvent = RoleGranted | RoleAccepted | RoleRemoved
OperatorEvent = (
    RestoreConfirmed | AllocationRecovered | DispensingRecovered | ClockConfirmed | Rebuilt
)
EventData = (
    TrialCreated
    | Amended
    | TrialDecision
    | ArmDecision
    | SiteAdded
    | SiteChanged
    | Randomized
    | ParticipantUpdate
    | KitEvent
    | DispensingEvent
    | AccessEvent
    | GrantEvent
    | OperatorEvent
)


class Event(NamedTuple):
    number: int
    at: str
    actor: Actor
    reason: str | None
    data: EventData
    hash: str

    @property
    def kind(self) -> Kind:
        return self.data.kind

    @property
    def receipt(self) -> str:
        return str(Head(self.number, self.hash))
