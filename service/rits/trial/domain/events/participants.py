"""Events about one participant."""

from typing import Annotated

from pydantic import Field

from rits.design import Assessment, Covariates, EndpointName
from rits.design.dates import is_partial
from rits.schemas.terms import Disposition, Kind, Phase
from rits.trial.domain.events.base import (
    AboutParticipant,
    Count,
    Digest,
    Moment,
    MonthOrYear,
    Stored,
    Text,
    omitted,
)

# Null declares a result missing.
Values = Annotated[dict[EndpointName, float | None], Field(min_length=1)]


class Block(Stored):
    """The permuted block that an arm is drawn from, as it stands before the draw."""

    size: Count
    places: dict[str, int]  # those left, by arm


class Randomized(AboutParticipant):
    kind, reason_is = Kind.RANDOMIZED, "absent"

    sequence: Count
    site: Text | None
    covariates: Covariates
    phase: Phase
    method_version: Count
    propensities: dict[str, float]
    hmac: Digest
    arm: Text
    block: Block | None = omitted()
    kit: Text | None = omitted()

    @property
    def format(self) -> int:
        if self.method_version > 2:
            return 3
        return 2 if self.method_version > 1 or self.kit else 1


class AboutResults(AboutParticipant):
    results: Values
    visit: Text | None = omitted()  # an early one; a result with none is its endpoint's last

    @property
    def assessments(self) -> dict[Assessment, float | None]:
        return {Assessment(name, self.visit): value for name, value in self.results.items()}

    @property
    def format(self) -> int:
        return 3 if self.visit else 1


class Entered(AboutResults):
    observed_at: Moment | None
    source: Text | None = omitted()  # an imported file's hash and line
    missing_codes: Annotated[list[Text], Field(min_length=1)] | None = omitted()


class ResultRecorded(Entered):
    kind, reason_is = Kind.RESULT, "optional"


class ResultCorrected(Entered):
    kind, reason_is = Kind.CORRECTION, "required"

    previous: Values


class ResultRetracted(AboutResults):
    kind, reason_is = Kind.RETRACTION, "required"


class CovariatesCorrected(AboutParticipant):
    kind, reason_is = Kind.COVARIATE_CORRECTION, "required"

    covariates: Covariates
    previous: Covariates


class DispositionSet(AboutParticipant):
    kind, reason_is = Kind.DISPOSITION, "required"

    disposition: Disposition
    previous: Disposition

    @property
    def format(self) -> int:
        return 2 if "died" in (self.disposition, self.previous) else 1


class AdverseEventReported(AboutParticipant):
    kind, reason_is = Kind.ADVERSE_EVENT, "optional"

    event: Text
    onset: Moment | MonthOrYear | None
    source: Text | None = omitted()

    @property
    def format(self) -> int:
        return 3 if self.onset and is_partial(self.onset) else 2


class AdverseEventRetracted(AboutParticipant):
    kind, reason_is, since_format = Kind.ADVERSE_EVENT_RETRACTION, "required", 2

    event: Text


class Transferred(AboutParticipant):
    kind, reason_is, since_format = Kind.TRANSFER, "required", 2

    site: Text
    previous: Text | None


class TransferPlanned(AboutParticipant):
    """Supply stocks that site for them from now on."""

    kind, reason_is, since_format = Kind.TRANSFER_PLANNED, "required", 3

    site: Text | None  # none calls it off


class Renamed(AboutParticipant):
    kind, reason_is, since_format = Kind.RENAME, "required", 3

    new_id: Text


class ArmRevealed(AboutParticipant):
    kind, reason_is = Kind.UNBLINDING, "required"
