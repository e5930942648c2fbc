"""The propensity log: one item for each participant."""

from pydantic import Field

from rits.design import Covariates, EndpointName
from rits.stats.allocation import Phase
from rits.trial.participant import Disposition, Participant, ResultStatus
from rits.trial.replies import Reply, TrialReply
from rits.trial.timeline import Timeline


class LogItem(Reply):
    participant_id: str
    sequence: int
    site: str | None
    covariates: Covariates = Field(description="With any corrections.")
    covariates_as_randomized: Covariates
    arm: str
    propensities: dict[str, float]
    phase: Phase
    randomized_at: str
    efficacy: float | None
    safety: float | None
    results: dict[EndpointName, ResultStatus]
    observed_at: dict[EndpointName, str | None]
    disposition: Disposition
    excluded: bool
    receipt: str


class LogPage(TrialReply):
    as_of: int = Field(description="Pass it with `after` to page through one fixed state.")
    items: list[LogItem]
    next: int | None = Field(description="The `after` of the next page; null on the last.")


def log_page(timeline: Timeline, after: int = 0, limit: int | None = None) -> LogPage:
    everyone = list(timeline.state.participants.values())
    chosen = everyone[after:][:limit]
    return LogPage(
        mode=timeline.design.mode,
        as_of=timeline.last.number,
        items=[_item(timeline, participant) for participant in chosen],
        next=chosen[-1].sequence if after + len(chosen) < len(everyone) else None,
    )


def _item(timeline: Timeline, participant: Participant) -> LogItem:
    results = participant.results
    return LogItem.model_validate(
        participant._asdict()
        | {
            "efficacy": participant.value("efficacy"),
            "safety": participant.value("safety"),
            "results": {name: participant.status(name) for name in timeline.design.endpoints},
            "observed_at": {name: result["observed_at"] for name, result in results.items()},
        }
    )
