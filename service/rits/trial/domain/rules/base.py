"""What the rules share."""

from collections.abc import Collection

from rits.design import Covariate, Covariates, Design, Endpoint
from rits.errors import Invalid, TrialClosed
from rits.trial.domain.participant import Participant
from rits.trial.domain.state import State


class BrokenRule(Exception):
    """An event that no command would write. It is a bug if live, and a forgery if stored."""


def require(holds: object, problem: str) -> None:
    if not holds:
        raise BrokenRule(problem)


def require_reason(reason: str | None) -> None:
    if not reason:
        raise Invalid.at("reason", "required, but not given")


def require_unlocked(state: State) -> None:
    if state.status == "closed":
        raise TrialClosed


def subject_of(state: State, participant_id: str) -> Participant:
    """Events spell an id exactly as it was randomized."""
    participant = state.participant(participant_id)
    if participant is None or participant.participant_id != participant_id:
        raise BrokenRule("its `participant_id` was never randomized")
    return participant


def require_possible(name: str, kind: Covariate | Endpoint, value: float | str) -> None:
    """Stored values are clean, so they are checked and never parsed again."""
    try:
        kind.check(value)  # type: ignore[arg-type]  # an endpoint's is always a number
    except ValueError as error:
        raise BrokenRule(f"its {name} is impossible: {error}") from None


def require_covariates(design: Design, given: Covariates, new: Collection[str]) -> None:
    """Only the `new` values are held to the limits, which an amendment may have narrowed."""
    names = {covariate.name for covariate in design.covariates}
    require(given.keys() == names, "its `covariates` are not the design's")
    for covariate in design.covariates:
        if covariate.name in new:
            require_possible(f"covariate {covariate.name}", covariate, given[covariate.name])
