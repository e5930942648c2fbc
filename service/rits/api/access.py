"""Who may call what. A route names its roles by the type of its `call` parameter."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from fastapi import Depends, Request

from rits.schemas.terms import Role
from rits.store.database import Database
from rits.trial.domain import roles
from rits.trial.domain.roles import Caller


class Call(NamedTuple):
    database: Database
    caller: Caller


@dataclass(frozen=True)
class Allow:
    roles: tuple[Role, ...]
    # For the routes that enrolment waits on. They always take the trial's lock, which checks
    # the key again, so they may use a remembered key; and they queue by trial.
    urgent: bool = False

    async def __call__(self, request: Request) -> Call:
        call: Call = request.state.call  # put there by the guard, before the body was read
        return call


_READ_LISTS = (*roles.ENTER_DATA, *roles.SEE_EVERYTHING)

Enrolling = Annotated[Call, Depends(Allow(roles.ENROL, urgent=True))]
Recording = Annotated[Call, Depends(Allow(roles.ENTER_DATA, urgent=True))]
EnteringData = Annotated[Call, Depends(Allow(roles.ENTER_DATA))]
Dispenser = Annotated[Call, Depends(Allow(roles.ENROL))]
Transferring = Annotated[Call, Depends(Allow(roles.TRANSFER))]
HandlingKits = Annotated[Call, Depends(Allow(roles.HANDLE_KITS))]
LookingUp = Annotated[Call, Depends(Allow((*_READ_LISTS, Role.PHARMACIST, Role.COORDINATOR)))]
Listing = Annotated[Call, Depends(Allow((*_READ_LISTS, Role.COORDINATOR, Role.MANAGER)))]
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
