"""Rules for people's roles: who may give which, which go together, and what needs confirming."""

from typing import assert_never

from rits.design.values import normalize_label
from rits.errors import Conflict, Forbidden, Invalid, Unauthenticated
from rits.schemas.terms import Kind, Role
from rits.trial.domain import events, roles
from rits.trial.domain.events import EventData
from rits.trial.domain.grants import Grant
from rits.trial.domain.roles import Caller, same_site
from rits.trial.domain.rules.access import check_site_of_role
from rits.trial.domain.rules.base import require
from rits.trial.domain.state import State

_NEEDS_CONFIRMING = (Kind.UNBLINDING, Kind.KIT_UNBLINDING, Kind.DECISION, Kind.AMENDMENT)


def unconfirmed() -> Invalid:
    return Invalid.at("password", "wrong or not given; confirm who you are to do this")


def grant_of(state: State, caller: Caller) -> Grant:
    grant = state.grants.get(str(caller.key))
    if grant is None or grant.removed_at:
        raise Unauthenticated("This person's role was never granted, or has been removed.")
    return grant


def check_person(state: State, caller: Caller, data: EventData) -> None:
    """A person acts only in a role that they hold at that moment."""
    grant = grant_of(state, caller)
    is_accepting = isinstance(data, events.RoleAccepted)
    require(grant.is_invited == is_accepting, "a role is accepted once, before it is used")
    require(grant.person == caller.person, "its actor's role was granted to another person")
    require(grant.role == caller.role, f"its actor was granted the role {grant.role}")
    require(grant.name in (None, caller.name), "its actor was granted the role in another name")
    if data.kind in _NEEDS_CONFIRMING and not caller.confirmed:
        raise unconfirmed()


def check(state: State, caller: Caller, data: events.GrantEvent) -> None:
    match data:
        case events.RoleGranted():
            require(data.id not in state.grants, "a role with its `id` was already granted")
            check_grantor(caller, data)
            _check_role(state, data)
            if caller.role == Role.MANAGER:
                _check_name(state, data)
            _check_beside(data, [g for g in state.grants.values() if g.person == data.person])
        case events.RoleAccepted():
            require(caller.person, "only a person accepts a role")
        case events.RoleRemoved():
            require(data.id in state.grants, "it removes a role that was never granted")
            require(not state.grants[data.id].removed_at, "it removes a role again")
            check_grantor(caller, state.grants[data.id])
        case _:
            assert_never(data)


def check_grantor(caller: Caller, grant: Grant | events.RoleGranted) -> None:
    """The limits on a manager, who could otherwise unblind anyone by making themselves a doctor."""
    if caller.role != Role.MANAGER:
        return
    if caller.person is None:
        raise Forbidden("A key does not say who holds it. Sign in as yourself to change the staff.")
    if grant.person == caller.person:
        raise Forbidden.at("address", "you cannot give a role to yourself, or remove your own")
    if grant.role not in roles.SITE_STAFF:
        message = f"a manager adds and removes only these: {', '.join(roles.SITE_STAFF)}"
        raise Forbidden.at("role", message, grant.role)
    if grant.site is None:
        raise Forbidden.at("site", "a manager adds and removes only staff who work at one site")


def _check_role(state: State, data: events.RoleGranted) -> None:
    if data.role not in roles.IN_THE_TRIAL:
        raise Invalid.at("role", f"expected one of: {', '.join(roles.IN_THE_TRIAL)}", data.role)
    check_site_of_role(data.role, data.site)


def _check_name(state: State, data: events.RoleGranted) -> None:
    """Or a manager could have a friend act under a doctor's name."""
    others = (g for g in state.grants.values() if g.person != data.person and not g.removed_at)
    if data.name and normalize_label(data.name) in {normalize_label(g.name or "") for g in others}:
        message = "someone else in this trial has this name; remove them, or add an initial"
        raise Conflict.at("name", message, data.name)


def _check_beside(data: events.RoleGranted, earlier: list[Grant]) -> None:
    is_unblinded = data.role in roles.UNBLINDED
    for other in earlier:
        was_unblinded = other.role in roles.UNBLINDED and other.accepted_at
        if was_unblinded and not is_unblinded:
            message = "this person has been unblinded in this trial, so cannot take a blinded role"
            raise Conflict.at("role", message, data.role)
        if other.removed_at:
            continue
        if (other.role in roles.UNBLINDED) != is_unblinded:
            message = f"nobody is both blinded and unblinded, and this person is {other.role}"
            raise Conflict.at("role", message, data.role)
        if other.role == data.role and same_site(other.site, data.site):
            raise Conflict.at("role", "this person already has this role there", data.role)
