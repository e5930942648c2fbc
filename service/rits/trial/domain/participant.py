"""One participant, as the events so far leave them."""

from datetime import datetime, timedelta
from typing import Literal, NamedTuple, Self, TypedDict, assert_never

from rits.design import Covariates, Design, EndpointName
from rits.design.values import format_time
from rits.schemas.terms import Disposition, Phase, ResultStatus
from rits.trial.domain import events

# A date with no time is midnight UTC, and a site's date may be a day behind UTC's.
_EARLY_GRACE = timedelta(days=2)


class StoredResult(TypedDict):
    status: Literal["recorded", "missing", "retracted"]
    value: float | None  # kept after a retraction, to recognise the same mistake sent again
    observed_at: str | None
    receipt: str


class Participant(NamedTuple):
    """Never changed in place, so its mappings may be shared."""

    participant_id: str
    sequence: int
    site: str | None
    arm: str
    propensities: dict[str, float]
    phase: Phase
    randomized_at: str
    receipt: str
    covariates_as_randomized: Covariates
    covariates: Covariates
    results: dict[EndpointName, StoredResult]
    disposition: Disposition = "active"
    excluded: bool = False
    adverse_events: dict[str, str | None] = {}  # the onset of each that is not retracted
    kit: str | None = None  # the one given at randomization

    @classmethod
    def enrolled_by(cls, data: events.Randomized, at: str, receipt: str) -> Self:
        return cls(
            participant_id=data.participant_id,
            sequence=data.sequence,
            site=data.site,
            arm=data.arm,
            propensities=data.propensities,
            phase=data.phase,
            randomized_at=at,
            receipt=receipt,
            covariates_as_randomized=data.covariates,
            covariates=data.covariates,
            results={},
            kit=data.kit,
        )

    def value(self, endpoint: EndpointName) -> float | None:
        result = self.results.get(endpoint)
        return result["value"] if result and result["status"] == "recorded" else None

    def analysed_value(self, design: Design, endpoint: EndpointName) -> float | None:
        """As allocation and monitoring take it: a missing result may count as `missing_as`."""
        result = self.results.get(endpoint)
        if result is None or result["status"] == "retracted":
            return None
        return design.endpoints[endpoint].missing_as if result["value"] is None else result["value"]

    def status(self, endpoint: EndpointName) -> ResultStatus:
        status = self.results[endpoint]["status"] if endpoint in self.results else "retracted"
        return "pending" if status == "retracted" else status

    def predates_randomization(self, moment: str | None) -> bool:
        """A participant read from a table may have no time of randomization."""
        if not moment or not self.randomized_at:
            return False
        return moment < format_time(datetime.fromisoformat(self.randomized_at) - _EARLY_GRACE)

    def replaced_by(self, endpoint: EndpointName, value: float | None) -> StoredResult | None:
        """The result that entering this value would replace. After a retraction any other value
        is a fresh result, but the retracted one itself needs a reason to come back.
        """
        old = self.results.get(endpoint)
        return None if old and old["status"] == "retracted" and old["value"] != value else old

    def updated(self, data: events.ParticipantUpdate, receipt: str) -> Self:
        match data:
            case events.ResultRecorded() | events.ResultCorrected():
                entered = {
                    name: self._entered(name, value, data.observed_at, receipt)
                    for name, value in data.results.items()
                }
                return self._replace(results=self.results | entered)
            case events.ResultRetracted():
                retracted = {
                    name: StoredResult(
                        status="retracted", value=value, observed_at=None, receipt=receipt
                    )
                    for name, value in data.results.items()
                }
                return self._replace(results=self.results | retracted)
            case events.CovariatesCorrected():
                return self._replace(covariates=data.covariates)
            case events.DispositionSet():
                return self._replace(disposition=data.disposition)
            case events.AdverseEventReported():
                return self._replace(adverse_events=self.adverse_events | {data.event: data.onset})
            case events.AdverseEventRetracted():
                rest = {name: at for name, at in self.adverse_events.items() if name != data.event}
                return self._replace(adverse_events=rest)
            case events.Transferred():
                return self._replace(site=data.site)
            case events.ParticipantDecision():
                return self._replace(excluded=data.action == "exclude")
            case _:
                assert_never(data)

    def _entered(
        self, name: EndpointName, value: float | None, observed_at: str | None, receipt: str
    ) -> StoredResult:
        if value is None:
            return StoredResult(
                status="missing", value=None, observed_at=observed_at, receipt=receipt
            )
        # A correction that gives no date keeps the old one.
        kept = self.results[name]["observed_at"] if self.status(name) == "recorded" else None
        return StoredResult(
            status="recorded", value=value, observed_at=observed_at or kept, receipt=receipt
        )
