"""Rules for keys, reads and exports."""

from collections.abc import Collection
from typing import NamedTuple, assert_never, get_args

from rits.errors import Invalid, every_kind
from rits.methods import MonitoringMethod
from rits.schemas.terms import Role
from rits.trial.domain import events, roles
from rits.trial.domain.events.access import KIT_REPORTS, PREVIEW, REPEATED
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.base import BrokenRule, require, subject_of
from rits.trial.domain.state import State

OPERATOR = None  # someone at the command line has no role


class Subject(NamedTuple):
    """Who may read something, and which particulars the event gives beside `what`."""

    roles: Collection[Role | None]
    particulars: Collection[str] = ()
    perhaps: Collection[str] = ()


_UNBLINDED = (*roles.SEE_EVERYTHING, OPERATOR)
_LOOK = Subject(_UNBLINDED, ["as_of"])
_METHODS = ("", *(f" ({method})" for method in get_args(MonitoringMethod)))
_IMPORT = Subject((*roles.ENTER_DATA, OPERATOR), ["source"], ["participant_ids"])
_READS = {
    "sign-in": Subject(roles.IN_THE_TRIAL),
    REPEATED: Subject(roles.IN_THE_TRIAL, perhaps=["head", "participant_ids"]),
    PREVIEW: Subject((Role.STATISTICIAN,)),
    "allocation": Subject((Role.IRT,), ["participant_id"]),
    "participant": Subject(roles.SEE_THE_ARM, ["participant_id"]),
    **{f"{what}{method}": _LOOK for what in ("monitor", "dose-response") for method in _METHODS},
    "history": _LOOK,
    "log": _LOOK,
    "page": _LOOK,
    "trail": Subject(_UNBLINDED, ["filter"]),
    "verify": Subject((Role.AUDITOR, OPERATOR), ["ok", "head"]),
    "import": _IMPORT,
    "import dry run": _IMPORT,
    **dict.fromkeys(("stock", "kits", *KIT_REPORTS), Subject((*roles.SEE_KITS_ARMS, OPERATOR))),
}
_EXPORTS = {
    "bundle": Subject(_UNBLINDED, ["with_seed"]),
    "trail": Subject(_UNBLINDED, ["filter"]),
    **dict.fromkeys(("csv", "xpt", "closed report", "open report"), _LOOK),
}
_REFUSALS = {(kind.code, kind.status) for kind in every_kind()}


def subject_read(data: events.Read | events.Exported) -> Subject:
    subjects = _READS if isinstance(data, events.Read) else _EXPORTS
    if data.what not in subjects:
        raise BrokenRule("its `what` is not something that can be read")
    return subjects[data.what]


def check(state: State, caller: Caller, data: events.AccessEvent) -> None:
    match data:
        case events.Read():
            _check_particulars(data)
            if data.participant_id:
                subject_of(state, data.participant_id)
        case events.Exported():
            _check_particulars(data)
            is_closed = state.status == "closed"
            require(data.with_seed in (None, is_closed), "only a closed trial's bundle has a seed")
        case events.ArmRevealed():
            subject_of(state, data.participant_id)
        case events.KeyIssued():
            check_key(data, caller.trial)
        case events.Refused():
            require((data.code, data.status) in _REFUSALS, "no refusal has its `code` and `status`")
        case events.KeyRevoked():
            pass  # only the replay knows every key
        case _:
            assert_never(data)


def check_key(key: events.KeyIssued, trial: str) -> None:
    if (key.role == Role.ADMIN) == bool(trial):
        message = "an admin key has no trial, and every other key needs one"
        raise Invalid.at("role", message, key.role)
    check_site_of_role(key.role, key.site)


def check_site_of_role(role: Role, site: str | None) -> None:
    if site is not None and role not in roles.WORK_AT_SITES:
        raise Invalid.at("site", f"only these have a site: {', '.join(roles.WORK_AT_SITES)}", site)
    if site is None and role == Role.COORDINATOR:
        raise Invalid.at("site", "required: a coordinator works at one site")


def _check_particulars(data: events.Read | events.Exported) -> None:
    subject = subject_read(data)
    given = {name for name, value in data if value is not None} - {"what", *subject.perhaps}
    require(given == set(subject.particulars), "its particulars do not go with its `what`")
