"""One participant, as the events so far leave them."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Literal, NamedTuple, Self, TypedDict, assert_never

import numpy as np

from rits.design import Assessment, Covariates, Design, EndpointName
from rits.design.values import format_time
from rits.schemas.terms import Disposition, Phase, ResultStatus
from rits.stats import analysed
from rits.stats.allocation.propensities import phase
from rits.stats.arrays import Bools, Floats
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
    results: dict[str, StoredResult]  # by assessment
    disposition: Disposition = "active"
    excluded: bool = False
    adverse_events: dict[str, str | None] = {}  # the onset of each that is not retracted
    kit: str | None = None  # the one given at randomization
    treatment_ended: bool = False
    unblinded_at: str | None = None  # the first time
    moving_to: str | None = None  # the site of a planned transfer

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

    @classmethod
    def recovered_by(
        cls, data: events.AllocationRecovered, design: Design, event: events.Event
    ) -> Self:
        """Their propensities were lost, and without them no analysis can weight their results."""
        return cls(
            participant_id=data.participant_id,
            sequence=data.sequence,
            site=data.site,
            arm=data.arm,
            propensities=dict.fromkeys(design.arms, 0.0),
            phase=phase(design, data.sequence),
            randomized_at=data.given_at or event.at,
            receipt=event.receipt,
            covariates_as_randomized=data.covariates,
            covariates=data.covariates,
            results={},
            excluded=True,
            kit=data.kit,
        )

    @property
    def is_recovered(self) -> bool:
        """Whether a restore lost their allocation. An arm that was drawn had some chance."""
        return not self.propensities[self.arm]

    def result(self, endpoint: EndpointName, early_visit: str | None = None) -> StoredResult | None:
        """Here and below, no `early_visit` means the endpoint's last visit, or its only one."""
        return self.results.get(str(Assessment(endpoint, early_visit)) if early_visit else endpoint)

    def value(self, endpoint: EndpointName, early_visit: str | None = None) -> float | None:
        result = self.result(endpoint, early_visit)
        return result["value"] if result and result["status"] == "recorded" else None

    def status(self, endpoint: EndpointName, early_visit: str | None = None) -> ResultStatus:
        result = self.result(endpoint, early_visit)
        status = result["status"] if result else "retracted"
        return "pending" if status == "retracted" else status

    def analysed_values(self, design: Design, endpoint: EndpointName) -> list[float | None]:
        """At each of the endpoint's visits: a missing final result may count as `missing_as`."""
        [values] = analysed.values(design.endpoints[endpoint], *recorded(design, [self], endpoint))
        return [None if np.isnan(value) else float(value) for value in values]

    def analysed_value(self, design: Design, endpoint: EndpointName) -> float | None:
        return self.analysed_values(design, endpoint)[-1]

    def predates_randomization(self, moment: str | None) -> bool:
        """A participant read from a table may have no time of randomization."""
        if not moment or not self.randomized_at:
            return False
        earliest = format_time(datetime.fromisoformat(self.randomized_at) - _EARLY_GRACE)
        return moment < earliest[: len(moment)]  # it may be only a month or a year

    def replaced_by(self, assessment: Assessment, value: float | None) -> StoredResult | None:
        """The result that entering this value would replace. After a retraction any other value
        is a fresh result, but the retracted one itself needs a reason to come back.
        """
        old = self.result(*assessment)
        return None if old and old["status"] == "retracted" and old["value"] != value else old

    def updated(self, data: events.ParticipantUpdate, receipt: str) -> Self:
        match data:
            case events.ResultRecorded() | events.ResultCorrected():
                entered = {
                    str(each): self._entered(each, value, data.observed_at, receipt)
                    for each, value in data.assessments.items()
                }
                return self._replace(results=self.results | entered)
            case events.ResultRetracted():
                retracted = {
                    str(each): StoredResult(
                        status="retracted", value=value, observed_at=None, receipt=receipt
                    )
                    for each, value in data.assessments.items()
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
                return self._replace(site=data.site, moving_to=None)
            case events.TransferPlanned():
                return self._replace(moving_to=data.site)
            case events.ParticipantDecision():
                return self._replace(excluded=data.action == "exclude")
            case events.TreatmentEnded():
                return self._replace(treatment_ended=data.ended)
            case events.Renamed():
                return self._replace(participant_id=data.new_id)
            case _:
                assert_never(data)

    def _entered(
        self, assessment: Assessment, value: float | None, observed_at: str | None, receipt: str
    ) -> StoredResult:
        if value is None:
            return StoredResult(
                status="missing", value=None, observed_at=observed_at, receipt=receipt
            )
        # A correction that gives no date keeps the old one.
        old = self.result(*assessment)
        kept = old["observed_at"] if old and old["status"] == "recorded" else None
        return StoredResult(
            status="recorded", value=value, observed_at=observed_at or kept, receipt=receipt
        )


def recorded(
    design: Design, people: Sequence[Participant], endpoint: EndpointName
) -> tuple[Floats, Bools]:
    """Their values, (people, visits), with NaN for none; and whose last is declared missing."""
    values = [[p.value(*each) for p in people] for each in design.assessments(endpoint)]
    missing = [p.status(endpoint) == "missing" for p in people]
    return np.array(values, dtype=float).T, np.array(missing, dtype=bool)
