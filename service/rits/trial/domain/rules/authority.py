"""Which roles may write each kind of event, and how far a key limited to one site reaches."""

from collections.abc import Collection
from typing import assert_never, get_args

from rits.errors import Forbidden
from rits.schemas.terms import Role, SiteKitMark
from rits.trial.domain import events, roles
from rits.trial.domain.events import EventData
from rits.trial.domain.events.participants import AboutResults
from rits.trial.domain.kit import Kit
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.access import OPERATOR, subject_read
from rits.trial.domain.rules.base import require
from rits.trial.domain.rules.grants import check_person
from rits.trial.domain.state import State
from rits.trial.domain.stock import Stock


def check_authority(state: State, stock: Stock, caller: Caller, data: EventData) -> None:
    if caller.person:
        check_person(state, caller, data)
    if caller.role not in _roles_for(stock, data):
        who = f"the role {caller.role}" if caller.role else "the command line"
        raise Forbidden(f"This {data.kind} event is not one that {who} may write.")
    if isinstance(data, events.FollowUp):
        require_own_site(caller)
    if isinstance(data, AboutResults):
        require_site_entry(state.design.site_entry, caller)
    if isinstance(data, events.Transferred | events.TransferPlanned):
        require_every_site(caller)
    if isinstance(data, events.KitsMarked):
        reached = all(reaches_kit(state, caller, kit) for kit in _kits_marked(stock, data))
    else:
        reached = all(map(caller.reaches, _sites_touched(state, stock, data)))
    require(reached, "its key is limited to another site")


def require_own_site(caller: Caller) -> None:
    if caller.lacks_own_site:
        raise Forbidden(f"The role {caller.role} may do this only when it is limited to a site.")


def require_every_site(caller: Caller) -> None:
    if caller.site is not None:
        raise Forbidden("A key that is limited to one site cannot transfer a participant.")


def require_site_entry(site_entry: bool, caller: Caller) -> None:
    if caller.role in roles.SITE_STAFF and not site_entry:
        raise Forbidden("Sites do not enter results in this trial: its design has no `site_entry`.")


def _roles_for(stock: Stock, data: EventData) -> Collection[Role | None]:
    if isinstance(data, events.OperatorEvent):
        return (OPERATOR,)
    match data:
        case events.Randomized() | events.Dispensed() | events.DispensingCorrected():
            return roles.ENROL
        case events.ResultRecorded() | events.ResultCorrected() | events.AdverseEventReported():
            return (*roles.ENTER_DATA, OPERATOR) if data.source else roles.FOLLOW_UP
        case (
            events.ResultRetracted()
            | events.AdverseEventRetracted()
            | events.DispositionSet()
            | events.TreatmentEnded()
        ):
            return roles.FOLLOW_UP
        case events.CovariatesCorrected():
            return roles.ENTER_DATA
        case events.Renamed():
            return roles.RENAME
        case events.Read() | events.Exported():
            return subject_read(data).roles
        case events.RoleGranted() | events.RoleRemoved():
            return (Role.MANAGER, OPERATOR)
        case events.Refused() | events.RoleAccepted():
            return roles.IN_THE_TRIAL
        case events.TrialDecision() | events.ArmDecision() | events.ParticipantDecision():
            return (Role.STATISTICIAN,)
        case events.Amended():
            return (Role.STATISTICIAN, OPERATOR)
        case events.ArmRevealed() | events.KitRevealed():
            return (Role.INVESTIGATOR,)
        case events.Transferred() | events.TransferPlanned():
            return roles.TRANSFER
        case events.SiteAdded() | events.SiteChanged():
            return (Role.MANAGER, OPERATOR)
        case events.KitsLoaded() | events.Shipped() | events.ExpiryExtended():
            return (Role.SUPPLY, OPERATOR)
        case events.Received():
            return roles.HANDLE_KITS
        case events.KitsMarked():
            has_left_depot = all(kit.site for kit in _kits_marked(stock, data))
            is_for_sites = data.mark in get_args(SiteKitMark) and has_left_depot
            return (*roles.HANDLE_KITS, OPERATOR) if is_for_sites else (Role.SUPPLY, OPERATOR)
        case events.TrialCreated() | events.KeyIssued() | events.KeyRevoked():
            return (Role.ADMIN, OPERATOR)
        case _:
            assert_never(data)


def _sites_touched(state: State, stock: Stock, data: EventData) -> list[str | None]:
    if isinstance(data, events.Randomized | events.Received):
        return [data.site]
    if isinstance(data, events.KitRevealed):
        return [kit.site] if (kit := stock.find(data.kit)) else []
    if isinstance(data, events.AboutParticipant | events.Read) and data.participant_id:
        participant = state.participant(data.participant_id)
        return [participant.site] if participant else []
    return []


def reaches_kit(state: State, caller: Caller, kit: Kit) -> bool:
    """A participant who has moved brings their kits back to the new site."""
    holder = state.participant(kit.participant_id or "")
    return caller.reaches(kit.site) or (holder is not None and caller.reaches(holder.site))


def _kits_marked(stock: Stock, data: events.KitsMarked) -> list[Kit]:
    return [kit for kit in map(stock.find, data.kits) if kit]
