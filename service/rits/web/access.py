"""The dependencies of every page: the session, the role and the form's token."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, nullcontext
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse

from rits.accounts import sessions as account_sessions
from rits.accounts.sessions import Session
from rits.api import problems
from rits.api.heavy_reads import heavy_read
from rits.errors import Forbidden, RitsError, Unauthenticated, Unavailable
from rits.schemas.terms import Role
from rits.trial.access import sessions
from rits.trial.domain.roles import ENROL, FOLLOW_UP, SEE_EVERYTHING, Caller
from rits.web import cookies
from rits.web.forms import own_form
from rits.web.page import Answer, Page, html
from rits.web.screen import Screen

SIGN_IN, ACCOUNT = "/page/sign-in", "/page/account"


def page_router() -> APIRouter:
    return APIRouter(include_in_schema=False, dependencies=[Depends(_failures_as_pages)])


async def _failures_as_pages(request: Request) -> AsyncIterator[None]:
    try:
        yield
    except Unauthenticated:
        is_arriving = request.url.path == "/"
        target = SIGN_IN if is_arriving else f"{SIGN_IN}?ended=yes"
        raise Answer(RedirectResponse(target, 303)) from None
    except RitsError as error:
        # With no database there is no redirect: a reload must send the same form again.
        raise Answer(html("problem.html", error.status, error=error)) from None


@asynccontextmanager
async def _refusals_shown_on(page: Page) -> AsyncIterator[None]:
    try:
        yield
    except (Unauthenticated, Unavailable):
        raise
    except (RitsError, RequestValidationError) as raised:
        raise Answer(await run_in_threadpool(page.refuse, problems.as_refusal(raised))) from None


def _account_session(request: Request) -> Session | None:
    cookie = cookies.read(request)
    return account_sessions.resume(request.app.state.database, cookie) if cookie else None


AnySession = Annotated[Session | None, Depends(_account_session)]


def session_holder(request: Request, session: AnySession) -> Caller:
    """A person in the role that they chose, or whoever signed in with a key."""
    if session and not session.needs_code:
        if session.caller is None:
            raise Answer(RedirectResponse(ACCOUNT, 303))
        return session.caller
    cookie = cookies.read(request)
    if not cookie or not (caller := sessions.resume(request.app.state.database, cookie)):
        raise Unauthenticated
    return caller


async def _public(request: Request) -> AsyncIterator[Page]:
    page = Page(request)
    async with _refusals_shown_on(page):
        page.accept(await own_form(request))
        yield page


Public = Annotated[Page, Depends(_public)]


@dataclass(frozen=True)
class Admit:
    roles: tuple[Role, ...]
    heavy: bool

    async def __call__(
        self,
        request: Request,
        caller: Annotated[Caller, Depends(session_holder)],
        session: AnySession,
    ) -> AsyncIterator[Screen]:
        screen = Screen(request, caller, session)
        async with _refusals_shown_on(screen):
            if caller.role not in self.roles:
                allowed = ", ".join(self.roles)
                raise Forbidden(f"Your role is {caller.role}; this page is for: {allowed}.")
            await run_in_threadpool(screen.accept, await own_form(request))
            async with heavy_read(request, caller.trial) if self.heavy else nullcontext():
                yield screen


def for_roles(*roles: Role, heavy: bool = False) -> Any:
    """As in `screen: Annotated[Screen, for_roles(Role.MANAGER)]`. A heavy screen goes through
    the whole trial, and so waits its turn.
    """
    return Depends(Admit(roles, heavy), scope="function")


Enrolling = Annotated[Screen, for_roles(*ENROL)]
FollowingUp = Annotated[Screen, for_roles(*FOLLOW_UP)]
Manager = Annotated[Screen, for_roles(Role.MANAGER)]
Supply = Annotated[Screen, for_roles(Role.SUPPLY)]
Statistician = Annotated[Screen, for_roles(Role.STATISTICIAN)]
SeeingEverything = Annotated[Screen, for_roles(*SEE_EVERYTHING, heavy=True)]
