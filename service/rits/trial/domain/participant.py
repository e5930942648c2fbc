"""One participant, as the events so far leave them."""

from typing import Literal, NamedTuple, TypedDict

from rits.design import Covariates, Design, EndpointName
from rits.schemas.terms import Disposition, Phase, ResultStatus


class StoredResult(TypedDict):
    status: Literal["recorded", "missing", "retracted"]
    value: float | None  # kept after a retraction, to recognise the same mistake sent again
    observed_at: str | None
    receipt: str


class Participant(NamedTuple):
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
