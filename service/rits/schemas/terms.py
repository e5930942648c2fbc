"""The fixed words that requests, replies and events share."""

from enum import StrEnum
from typing import Literal

Status = Literal["enrolling", "paused", "full", "stopped", "closed"]


Phase = Literal["burn_in", "adaptive", "equal"]


Disposition = Literal["active", "withdrawn", "randomized_in_error"]


ResultStatus = Literal["pending", "recorded", "missing"]


Action = Literal["pause", "resume", "stop", "close", "close_arm", "exclude", "include"]


class Role(StrEnum):
    IRT = "irt"
    EDC = "edc"
    PHARMACIST = "pharmacist"
    INVESTIGATOR = "investigator"
    STATISTICIAN = "statistician"
    AUDITOR = "auditor"
    ADMIN = "admin"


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
    READ = "read"
    EXPORT = "export"
    REFUSED = "refused"
