"""Rules for the statistician's decisions about the trial and its doses."""

from collections.abc import Mapping

from rits.errors import Conflict, Invalid
from rits.schemas.terms import Action, Status
from rits.trial.domain.events import ArmDecision, TrialDecision
from rits.trial.domain.rules.base import require, require_unlocked
from rits.trial.domain.state import State

_NEEDS_STATUS: Mapping[Action, tuple[Status, ...]] = {
    "continue": ("enrolling", "paused", "full"),
    "pause": ("enrolling",),
    "resume": ("paused",),
    "stop": ("enrolling", "paused", "full"),
    "unlock": ("closed",),
    "open_arm": ("enrolling", "paused", "full"),
}


def check(state: State, data: TrialDecision | ArmDecision) -> None:
    if data.action != "unlock":
        require_unlocked(state)
    if state.status not in _NEEDS_STATUS.get(data.action, (state.status,)):
        raise Conflict.at("action", f"not possible while the trial is {state.status}", data.action)
    if data.action == "resume" and len(state.open_arms) == 1:
        raise Conflict.at("action", "no dose is open; open one first", data.action)
    if isinstance(data, ArmDecision):
        _check_arm(state, data)


def _check_arm(state: State, data: ArmDecision) -> None:
    require(data.arm in state.design.arms, "its `arm` is not one of the design's")
    if data.arm in state.unopened_arms:
        return  # it may be opened, or given up without ever opening
    is_closed = data.arm in state.closed_arms
    if data.action == "open_arm":
        why = "it was closed for good" if is_closed else "already open"
        raise Conflict.at("arm", f"{why}; only a dose that is closed_at_start opens", data.arm)
    if data.arm == state.design.arms[0]:
        raise Invalid.at("arm", "the control cannot be closed; stop enrolment", data.arm)
    if is_closed:
        raise Conflict.at("arm", "already closed", data.arm)
