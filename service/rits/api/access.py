"""Who may call what. A route names its roles by the type of its `call` parameter."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from fastapi import Depends, Request

from rits.design.fields import LABEL_LENGTH
from rits.design.values import parse_text
from rits.errors import Forbidden, Invalid, Unauthenticated
from rits.schemas.terms import Role
from rits.store.database import Database
from rits.trial.access.keys import authenticate
from rits.trial.domain import roles
from rits.trial.domain.roles import Caller
from rits.trial.domain.rules.authority import require_own_site, require_site_entry
from rits.trial.queries.trials import about


class Call(NamedTuple):
    database: Database
    caller: Caller


@dataclass(frozen=True)
class Allow:
    """The dependency that admits these roles. `Guarded` runs `check` before it reads the body."""

    roles: tuple[Role, ...]
    own_site: bool = False  # site staff must have one
    site_entry: bool = False  # and the design must let them enter results

    async def __call__(self, request: Request) -> Call:
        return Call(request.app.state.database, request.state.caller)

    def check(self, request: Request) -> None:
        """Find the key's holder, who becomes `request.state.caller`, or refuse them."""
        state, database = request.state, request.app.state.database
        state.caller = authenticate(database, _secret(request))
        state.caller = caller = _named(state.caller, request)  # a refusal here names the key
        if caller.role not in self.roles:
            allowed = ", ".join(self.roles)
            raise Forbidden(f"This key's role is {caller.role}; this route is for: {allowed}.")
        if self.own_site:
            require_own_site(caller)
        if self.site_entry and caller.role in roles.SITE_STAFF:
            require_site_entry(about(database, caller).site_entry, caller)


def _secret(request: Request) -> str:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not (secret := secret.strip()):
        raise Unauthenticated("Send a key, as the header `Authorization: Bearer KEY`.")
    return secret


def _named(caller: Caller, request: Request) -> Caller:
    if not (user := request.headers.get("x-rits-user", "").strip(" \t")):
        return caller
    try:
        # Headers arrive as Latin-1, but most clients send UTF-8.
        user = user.encode("latin-1").decode()
    except UnicodeError:
        user = user.strip()
    try:
        return caller._replace(user=parse_text(user, limit=LABEL_LENGTH))
    except ValueError as error:
        raise Invalid.at("X-Rits-User", str(error), user) from None


_READ_LISTS = (*roles.ENTER_DATA, *roles.SEE_EVERYTHING)

Enrolling = Annotated[Call, Depends(Allow(roles.ENROL))]
EnteringData = Annotated[Call, Depends(Allow(roles.ENTER_DATA))]
EnteringResults = Annotated[Call, Depends(Allow(roles.FOLLOW_UP, own_site=True, site_entry=True))]
FollowingUp = Annotated[Call, Depends(Allow(roles.FOLLOW_UP, own_site=True))]
Renaming = Annotated[Call, Depends(Allow(roles.RENAME))]
Transferring = Annotated[Call, Depends(Allow(roles.TRANSFER))]
HandlingKits = Annotated[Call, Depends(Allow(roles.HANDLE_KITS))]
LookingUp = Annotated[Call, Depends(Allow(roles.LOOK_UP, own_site=True))]
Listing = Annotated[Call, Depends(Allow(roles.LIST_PARTICIPANTS, own_site=True))]
ManagingData = Annotated[Call, Depends(Allow(_READ_LISTS))]
InTheTrial = Annotated[Call, Depends(Allow(roles.IN_THE_TRIAL))]
SeeingKitsArms = Annotated[Call, Depends(Allow(roles.SEE_KITS_ARMS))]
SeeingEverything = Annotated[Call, Depends(Allow(roles.SEE_EVERYTHING))]
Investigator = Annotated[Call, Depends(Allow((Role.INVESTIGATOR,)))]
Statistician = Annotated[Call, Depends(Allow((Role.STATISTICIAN,)))]
Auditor = Annotated[Call, Depends(Allow((Role.AUDITOR,)))]
Manager = Annotated[Call, Depends(Allow((Role.MANAGER,)))]
Supply = Annotated[Call, Depends(Allow((Role.SUPPLY,)))]
Admin = Annotated[Call, Depends(Allow((Role.ADMIN,)))]
