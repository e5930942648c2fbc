"""Rules for the statistician's decisions about the trial and its doses."""

from collections.abc import Mapping

from rits.errors import Conflict, Invalid
from rits.schemas.terms import Action, OnTreatment, Status
from rits.trial.domain.events import ArmDecision, TrialDecision
from rits.trial.domain.rules.base import require, require_unlocked
from rits.trial.domain.state import State

ON_TREATMENT: Mapping[Action, tuple[OnTreatment, ...]] = {
    "close_arm": ("continue", "switch", "discontinue"),
    "stop": ("continue", "discontinue"),
}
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
    _check_on_treatment(state, data)
    if data.action == "stop" and data.on_treatment == "discontinue":
        if not any(map(state.given_for, state.design.arms)):
            raise Conflict.at("on_treatment", "everyone is already discontinued", data.on_treatment)
        return  # a committee that stopped enrolment earlier may come back to stop dosing
    if state.status not in _NEEDS_STATUS.get(data.action, (state.status,)):
        raise Conflict.at("action", f"not possible while the trial is {state.status}", data.action)
    if data.action == "resume" and len(state.open_arms) == 1:
        raise Conflict.at("action", "no dose is open; open one first", data.action)
    if data.action == ("hold_dosing" if state.dosing_held else "resume_dosing"):
        message = f"dosing is {'already' if state.dosing_held else 'not'} on hold"
        raise Conflict.at("action", message, data.action)
    if isinstance(data, ArmDecision):
        _check_arm(state, data)
        _check_switch(state, data)


def _check_on_treatment(state: State, data: TrialDecision | ArmDecision) -> None:
    choices = ON_TREATMENT.get(data.action, ())
    if data.on_treatment not in (None, *choices):
        message = f"expected {' or '.join(choices)}" if choices else "not taken by this action"
        raise Invalid.at("on_treatment", message, data.on_treatment)
    if choices and data.on_treatment is None and state.design.edition > 1:
        message = f"required: say what happens to those on treatment ({', '.join(choices)})"
        raise Invalid.at("on_treatment", message)


def _check_switch(state: State, data: ArmDecision) -> None:
    if (data.to is not None) != (data.on_treatment == "switch"):
        raise Invalid.at("to", "required by `on_treatment: switch`, and by nothing else", data.to)
    others = [arm for arm in state.open_arms if arm != data.arm]
    if data.to not in (None, *others):
        raise Invalid.at("to", f"expected another open arm: {', '.join(others)}", data.to)
    if data.to and data.arm in state.unopened_arms:
        raise Conflict.at("on_treatment", "this dose never opened, so nobody is on it", "switch")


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
    changes_treatment = data.on_treatment in ("switch", "discontinue")
    if is_closed and not changes_treatment:
        raise Conflict.at("arm", "already closed", data.arm)
    if changes_treatment and data.arm in state.given_instead:
        raise Conflict.at("arm", "nobody is given it any more", data.arm)
