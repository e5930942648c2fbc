"""Signing in and out, and where each role lands."""

from typing import Annotated

from fastapi import Query, Request, Response

from rits.api.access import Call
from rits.design.fields import Identifier, Section, validate
from rits.errors import Forbidden, Unauthenticated
from rits.schemas import requests
from rits.trial.access import sessions
from rits.trial.access.keys import authenticate
from rits.trial.domain.roles import SEE_EVERYTHING
from rits.web import browser
from rits.web.committee.routes import PageOptions, monitoring
from rits.web.screen import MENUS, go_to

router = browser.page_router()


class SignIn(Section):
    key: str = ""
    person: Annotated[Identifier | None, requests.MayBeBlank] = None


@router.get("/")
def home(request: Request, options: Annotated[PageOptions, Query()]) -> Response:
    if (caller := request.state.caller) is None:
        return browser.sign_in_form(request)
    if caller.role in SEE_EVERYTHING:
        return monitoring(request, Call(request.app.state.database, caller), options)
    return go_to(MENUS[caller.role][0][0])


@router.post("/page/sign-in")
def sign_in(request: Request) -> Response:
    form, database = validate(SignIn, request.state.form), request.app.state.database
    try:
        caller = authenticate(database, form.key.strip())._replace(user=form.person)
    except Unauthenticated:
        raise Unauthenticated("That key is unknown, expired or revoked.") from None
    request.state.caller = caller  # so that a refusal is recorded against this key
    if caller.role not in MENUS:
        raise Forbidden("An admin key belongs to no trial. Sign in with one of a trial's keys.")
    return browser.set_cookie(request, go_to("/"), sessions.sign_in(database, caller))


@router.post("/page/sign-out")
def sign_out(request: Request) -> Response:
    sessions.sign_out(request.app.state.database, request.cookies[browser.COOKIE])
    response = go_to("/")
    response.delete_cookie(browser.COOKIE)
    return response
