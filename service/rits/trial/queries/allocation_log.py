"""The allocation log: one item for each participant."""

from rits.schemas.audit import LogItem, LogPage
from rits.trial.domain.participant import Participant
from rits.trial.persistence.history import TrialHistory
from rits.trial.queries.blinding import visit_results


def log_page(history: TrialHistory, after: int = 0, limit: int | None = None) -> LogPage:
    everyone = sorted(history.state.participants.values(), key=lambda each: each.sequence)
    rest = [participant for participant in everyone if participant.sequence > after]
    chosen = rest[:limit]
    return LogPage(
        mode=history.design.mode,
        as_of=history.last.number,
        items=[_item(history, participant) for participant in chosen],
        next=chosen[-1].sequence if len(chosen) < len(rest) else None,
    )


def _item(history: TrialHistory, participant: Participant) -> LogItem:
    design = history.design
    results = {name: result for name in design.endpoints if (result := participant.result(name))}
    return LogItem.model_validate(
        participant._asdict()
        | {
            "efficacy": participant.value("efficacy"),
            "safety": participant.value("safety"),
            "results": {name: participant.status(name) for name in design.endpoints},
            "visits": visit_results(design, participant, with_values=True),
            "observed_at": {name: result["observed_at"] for name, result in results.items()},
        }
    )
