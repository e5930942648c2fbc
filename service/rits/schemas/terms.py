"""The fixed words that requests, replies and events share."""

from enum import StrEnum
from typing import Literal

Status = Literal["enrolling", "paused", "full", "stopped", "closed"]
Phase = Literal["burn_in", "adaptive", "equal"]
Disposition = Literal["active", "withdrawn", "randomized_in_error", "died"]
ResultStatus = Literal["pending", "recorded", "missing"]

DosingAction = Literal["hold_dosing", "resume_dosing"]
TrialAction = Literal["continue", "pause", "resume", "stop", "close", "unlock", DosingAction]
ArmAction = Literal["close_arm", "open_arm"]
ParticipantAction = Literal["exclude", "include"]
Action = Literal[TrialAction, ArmAction, ParticipantAction]
OnTreatment = Literal["continue", "switch", "discontinue"]
Dosing = Literal["continuing", "held", "discontinued", "ended"]

KitStatus = Literal["at_depot", "in_transit", "at_site", "dispensed", "replaced", "damaged", "lost"]
KitState = Literal[KitStatus, "returned", "destroyed", "sent_back"]  # the last in a site's account
FirstKitMark = Literal["quarantined", "released", "damaged", "lost"]  # those of format 2
KitMark = Literal[
    FirstKitMark, "found", "returned", "destroyed", "sent_back", "recalled", "cleared", "pulled"
]
SiteKitMark = Literal["damaged", "lost", "found", "returned", "destroyed", "sent_back"]


class Role(StrEnum):
    IRT = "irt"
    EDC = "edc"
    PHARMACIST = "pharmacist"
    INVESTIGATOR = "investigator"
    STATISTICIAN = "statistician"
    AUDITOR = "auditor"
    ADMIN = "admin"
    COORDINATOR = "coordinator"
    MANAGER = "manager"
    SUPPLY = "supply"


class Kind(StrEnum):
    CREATED = "created"
    RANDOMIZED = "randomized"
    RESULT = "result"
    CORRECTION = "correction"
    RETRACTION = "retraction"
    COVARIATE_CORRECTION = "covariate_correction"
    DISPOSITION = "disposition"
    DECISION = "decision"
    UNBLINDING = "unblinding"
    KEY_ISSUED = "key_issued"
    KEY_REVOKED = "key_revoked"
    ROLE_GRANTED = "role_granted"
    ROLE_ACCEPTED = "role_accepted"
    ROLE_REMOVED = "role_removed"
    READ = "read"
    EXPORT = "export"
    REFUSED = "refused"
    ADVERSE_EVENT = "adverse_event"
    ADVERSE_EVENT_RETRACTION = "adverse_event_retraction"
    AMENDMENT = "amendment"
    TRANSFER = "transfer"
    TRANSFER_PLANNED = "transfer_planned"
    SITE_ADDED = "site_added"
    SITE_CHANGED = "site_changed"
    KITS_LOADED = "kits_loaded"
    SHIPPED = "shipped"
    RECEIVED = "received"
    KITS_MARKED = "kits_marked"
    EXPIRY_EXTENDED = "expiry_extended"
    DISPENSED = "dispensed"
    DISPENSING_CORRECTION = "dispensing_correction"
    KIT_UNBLINDING = "kit_unblinding"
    END_OF_TREATMENT = "end_of_treatment"
    RENAME = "rename"
    RESTORE_CONFIRMED = "restore_confirmed"
    ALLOCATION_RECOVERED = "allocation_recovered"
    DISPENSING_RECOVERED = "dispensing_recovered"
    CLOCK_CONFIRMED = "clock_confirmed"
    REBUILT = "rebuilt"
