"""Events that change no trial data: keys, and who read, exported or was refused what."""

from typing import Annotated, Any

from pydantic import Field

from rits.schemas.terms import Kind
from rits.trial.domain.events.base import (
    AnyRole,
    Count,
    Data,
    Digest,
    Moment,
    Text,
    format_for,
    omitted,
)

# Those whose stored values a request was compared with, which could test a guess.
Tested = Annotated[list[Text], Field(min_length=1)]
PREVIEW = "decision preview"
REPEATED = "repeated reply"  # the `what` of a kept reply that was given to another person
_CODES_SINCE_FORMAT_3 = ("dosing_stopped", "kit_recalled", "log_behind", "restore_unconfirmed")
KIT_REPORTS = ("accountability", "recalls")


class KeyIssued(Data):
    kind, reason_is = Kind.KEY_ISSUED, "optional"

    id: Text
    digest: Digest
    role: AnyRole
    name: Text
    site: Text | None
    expires_at: Moment | None

    @property
    def format(self) -> int:
        return format_for(self.role)


class KeyRevoked(Data):
    kind, reason_is = Kind.KEY_REVOKED, "required"

    id: Text


class Read(Data):
    """`rules.access` says which particulars go with each `what`."""

    kind, reason_is = Kind.READ, "absent"

    what: Text
    participant_id: Text | None = omitted()
    as_of: Count | None = omitted()
    filter: dict[str, Any] | None = omitted()
    ok: bool | None = omitted()
    head: Annotated[str, Field(pattern="^[0-9]+:[0-9a-f]{64}$")] | None = omitted()
    source: Text | None = omitted()
    participant_ids: Tested | None = omitted()

    @property
    def format(self) -> int:
        is_new = self.what in (REPEATED, PREVIEW, *KIT_REPORTS)
        return 3 if is_new else 2 if self.participant_ids else 1


class Exported(Data):
    kind, reason_is = Kind.EXPORT, "absent"

    what: Text
    as_of: Count | None = omitted()
    filter: dict[str, Any] | None = omitted()
    with_seed: bool | None = omitted()


class Refused(Data):
    kind, reason_is = Kind.REFUSED, "absent"

    route: Text
    status: Annotated[int, Field(ge=400, le=599)]
    code: Text
    fields: list[str]
    participant_id: Text | None = omitted()
    participant_ids: Tested | None = omitted()

    @property
    def format(self) -> int:
        return 3 if self.code in _CODES_SINCE_FORMAT_3 else 2 if self.participant_ids else 1
