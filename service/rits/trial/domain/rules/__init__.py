"""Which events a trial allows. The service refuses the rest, and `verify` finds them.

What a caller can ask for in vain raises an error from `rits.errors`. What no command would ever
write raises `BrokenRule`.
"""

from typing import assert_never

from rits.trial.domain import events
from rits.trial.domain.events import EventData
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules import (
    access,
    decisions,
    dispensing,
    enrolment,
    grants,
    kits,
    operations,
    participants,
    sites,
)
from rits.trial.domain.rules.amendments import check_amendment
from rits.trial.domain.rules.authority import check_authority
from rits.trial.domain.rules.base import BrokenRule, require, require_reason, require_unlocked
from rits.trial.domain.state import State
from rits.trial.domain.stock import Stock, least_expiry

__all__ = ["BrokenRule", "check", "require", "require_unlocked"]


def check(
    state: State, stock: Stock, caller: Caller, data: EventData, reason: str | None, at: str
) -> None:
    """Raise unless this caller may add this event to the trial as it stands."""
    check_authority(state, stock, caller, data)
    if data.reason_is == "required":
        require_reason(reason)
    require(data.reason_is != "absent" or reason is None, "this kind of event has no reason")

    if isinstance(data, events.ParticipantUpdate):
        participants.check(state, data, reason)
    elif isinstance(data, events.KitEvent):
        kits.check(state, stock, data, reason, least_expiry(state, at))
    elif isinstance(data, events.DispensingEvent):
        dispensing.check(state, stock, data, reason, least_expiry(state, at))
    elif isinstance(data, events.AccessEvent):
        access.check(state, caller, data)
    elif isinstance(data, events.GrantEvent):
        grants.check(state, caller, data)
    elif isinstance(data, events.Randomized):
        enrolment.check(state, stock, data, at)
    elif isinstance(data, events.SiteAdded | events.SiteChanged):
        sites.check(state, data)
    elif isinstance(data, events.TrialDecision | events.ArmDecision):
        decisions.check(state, data)
    elif isinstance(data, events.Amended):
        check_amendment(state, data)
    elif isinstance(data, events.OperatorEvent):
        operations.check(state, stock, data)
    elif not isinstance(data, events.TrialCreated):
        assert_never(data)
