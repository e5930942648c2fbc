"""Who may call what. A route names its roles by the type of its `call` parameter."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from fastapi import Depends, Request

from rits.schemas.terms import Role
from rits.store.database import Database
from rits.trial.domain.roles import SEE_EVERYTHING, Caller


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


_ENTER_DATA = (Role.IRT, Role.EDC)

Enrolling = Annotated[Call, Depends(Allow(_ENTER_DATA, urgent=True))]
EnteringData = Annotated[Call, Depends(Allow(_ENTER_DATA))]
LookingUp = Annotated[Call, Depends(Allow((*_ENTER_DATA, Role.PHARMACIST, *SEE_EVERYTHING)))]
ManagingData = Annotated[Call, Depends(Allow((*_ENTER_DATA, *SEE_EVERYTHING)))]
InTheTrial = Annotated[Call, Depends(Allow(tuple(role for role in Role if role != Role.ADMIN)))]
Investigator = Annotated[Call, Depends(Allow((Role.INVESTIGATOR,)))]
Statistician = Annotated[Call, Depends(Allow((Role.STATISTICIAN,)))]
Auditor = Annotated[Call, Depends(Allow((Role.AUDITOR,)))]
SeeingEverything = Annotated[Call, Depends(Allow(SEE_EVERYTHING))]
Admin = Annotated[Call, Depends(Allow((Role.ADMIN,)))]
