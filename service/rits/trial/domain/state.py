"""What each event does to a trial. The live service, `as_of` and `verify` all run this."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from rits.design import Design
from rits.design.values import normalize_label
from rits.schemas.terms import Kind, Status
from rits.stats.arrays import Bools
from rits.store.event_log import Event
from rits.trial.domain.participant import Participant, StoredResult

RESULT_KINDS = frozenset({Kind.RESULT, Kind.CORRECTION, Kind.RETRACTION})
DATA_KINDS = RESULT_KINDS | {
    Kind.CREATED,
    Kind.RANDOMIZED,
    Kind.COVARIATE_CORRECTION,
    Kind.DISPOSITION,
    Kind.DECISION,
}

_STATUS_AFTER: dict[str, Status] = {
    "pause": "paused",
    "resume": "enrolling",
    "stop": "stopped",
    "close": "closed",
}


class Change(NamedTuple):
    before: Participant | None
    after: Participant


@dataclass
class State:
    design: Design
    status: Status = "enrolling"
    enrolled: int = 0
    closed_arms: list[str] = field(default_factory=list)
    # By folded id. A live transaction loads only those that it needs.
    participants: dict[str, Participant] = field(default_factory=dict)

    @property
    def is_open(self) -> Bools:
        return np.array([arm not in self.closed_arms for arm in self.design.arms])

    def apply(self, event: Event) -> Change | None:
        """Follow one event, and return the participant that it changed, if any."""
        if event.kind not in DATA_KINDS or event.kind == Kind.CREATED:
            return None
        if "participant_id" not in event.data:
            self._decide(event.data)
            return None
        folded = normalize_label(event.data["participant_id"])
        before = None if event.kind == Kind.RANDOMIZED else self.participants[folded]
        after = self._enrol(event) if before is None else _amend(before, event)
        self.participants[folded] = after
        return Change(before, after)

    def _enrol(self, event: Event) -> Participant:
        data = event.data
        self.enrolled += 1
        if self.enrolled == self.design.planned_size:
            self.status = "full"
        return Participant(
            participant_id=data["participant_id"],
            sequence=data["sequence"],
            site=data["site"],
            arm=data["arm"],
            propensities=data["propensities"],
            phase=data["phase"],
            randomized_at=event.at,
            receipt=event.receipt,
            covariates_as_randomized=data["covariates"],
            covariates=data["covariates"],
            results={},
        )

    def _decide(self, data: dict[str, Any]) -> None:
        if data["action"] != "close_arm":
            self.status = _STATUS_AFTER[data["action"]]
            return
        self.closed_arms = [*self.closed_arms, data["arm"]]
        if len(self.closed_arms) == len(self.design.arms) - 1:
            self.status = "stopped"


def _amend(participant: Participant, event: Event) -> Participant:
    data = event.data
    if event.kind == Kind.COVARIATE_CORRECTION:
        return participant._replace(covariates=data["covariates"])
    if event.kind == Kind.DISPOSITION:
        return participant._replace(disposition=data["disposition"])
    if event.kind == Kind.DECISION:
        return participant._replace(excluded=data["action"] == "exclude")

    results, receipt = dict(participant.results), event.receipt
    for name, value in data["results"].items():
        # A correction that gives no date keeps the old one.
        kept = results[name]["observed_at"] if participant.status(name) == "recorded" else None
        results[name] = StoredResult(
            status="missing" if value is None else "recorded",
            value=value,
            observed_at=data.get("observed_at") or (None if value is None else kept),
            receipt=receipt,
        )
        if event.kind == Kind.RETRACTION:
            results[name].update({"status": "retracted", "observed_at": None})
    return participant._replace(results=results)
