"""Which changes a trial allows. The service refuses the rest, and `verify` finds them."""

from typing import Any

from rits.design.values import normalize_label
from rits.errors import Conflict, EnrolmentNotOpen, Invalid, TrialClosed
from rits.schemas.terms import Kind
from rits.trial.domain.state import DATA_KINDS, State

_NEEDS_STATUS = {
    "pause": ("enrolling",),
    "resume": ("paused",),
    "stop": ("enrolling", "paused", "full"),
}
_NEED_REASON = (DATA_KINDS - {Kind.CREATED, Kind.RANDOMIZED, Kind.RESULT}) | {Kind.UNBLINDING}


def require_enrolling(state: State) -> None:
    # One message for every cause: a safety hold is itself an interim result.
    if state.status != "enrolling":
        raise EnrolmentNotOpen


def require_unlocked(state: State) -> None:
    if state.status == "closed":
        raise TrialClosed


def check(state: State, kind: str, data: dict[str, Any], reason: str | None) -> None:
    if kind in _NEED_REASON and not reason:
        raise Invalid.at("reason", "required, but not given")
    if kind == Kind.RANDOMIZED:
        require_enrolling(state)
    elif kind in DATA_KINDS:
        require_unlocked(state)
    if kind == Kind.DECISION:
        _check_decision(state, data)


def _check_decision(state: State, data: dict[str, Any]) -> None:
    action = data["action"]
    if state.status not in _NEEDS_STATUS.get(action, (state.status,)):
        raise Conflict.at("action", f"not possible while the trial is {state.status}", action)
    if action == "close_arm":
        if data["arm"] not in state.design.arms[1:]:
            raise Invalid.at("arm", "the control cannot be closed; stop enrolment", data["arm"])
        if data["arm"] in state.closed_arms:
            raise Conflict.at("arm", "already closed", data["arm"])
    elif action in ("exclude", "include"):
        participant = state.participants[normalize_label(data["participant_id"])]
        if participant.excluded == (action == "exclude"):
            raise Conflict.at("participant_id", f"already {action}d", data["participant_id"])
