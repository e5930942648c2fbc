"""The page's routes. They take a session cookie, which no API route accepts."""

from typing import Annotated, cast

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from pydantic import Field

from rits.api import browser
from rits.api.responses import html_report
from rits.design.fields import Identifier, Reason, Section, validate
from rits.errors import Forbidden, Invalid, Unauthenticated
from rits.report import page as pages
from rits.report import trial_reports
from rits.report.render import render
from rits.schemas import requests
from rits.schemas.terms import Action, Role
from rits.trial.access import sessions
from rits.trial.access.keys import authenticate
from rits.trial.commands import decisions
from rits.trial.domain.roles import SEE_EVERYTHING
from rits.trial.queries.trials import about

router = APIRouter(route_class=browser.BrowserRoute, include_in_schema=False)


class PageOptions(requests.AsOf):
    search: str = Field("", max_length=100)
    page: requests.Count = Field(1, ge=1)


class SignIn(Section):
    key: str = ""
    person: Annotated[Identifier | None, requests.MayBeBlank] = None


class Decision(Section):
    decision: str
    reason: Reason
    confirmed: bool = False


def _home() -> Response:
    return RedirectResponse("/", 303)


def _token(request: Request) -> str:
    return browser.form_token(request.cookies[browser.COOKIE])


@router.get("/")
def page(request: Request, options: Annotated[PageOptions, Query()]) -> Response:
    if request.state.caller is None:
        return browser.sign_in_form(request)
    call, token = browser.signed_in(request), _token(request)
    return HTMLResponse(pages.page(*call, token, options.as_of, options.search, options.page))


@router.post("/page/sign-in")
def sign_in(request: Request) -> Response:
    form, database = validate(SignIn, request.state.form), request.app.state.database
    try:
        caller = authenticate(database, form.key.strip())._replace(user=form.person)
    except Unauthenticated:
        raise Unauthenticated("That key is unknown, expired or revoked.") from None
    request.state.caller = caller  # so that a refusal is recorded against this key
    if caller.role not in SEE_EVERYTHING:
        raise Forbidden("This page is unblinded: it needs a statistician's or an auditor's key.")
    return browser.set_cookie(request, _home(), sessions.sign_in(database, caller))


@router.post("/page/sign-out")
def sign_out(request: Request) -> Response:
    sessions.sign_out(request.app.state.database, request.cookies[browser.COOKIE])
    response = _home()
    response.delete_cookie(browser.COOKIE)
    return response


@router.post("/page/decide")
def decide(request: Request) -> Response:
    call = browser.signed_in(request)
    if call.caller.role != Role.STATISTICIAN:
        raise Forbidden("Only the statistician records decisions.")
    form = validate(Decision, request.state.form)
    action, _, arm = form.decision.partition(":")
    if action not in pages.DECISIONS:
        raise Invalid.at("decision", "expected one of those that the page offers", form.decision)
    if form.confirmed:
        decisions.decide(*call, cast(Action, action), form.reason, arm or None)
        return _home()
    label, consequence = pages.DECISIONS[action]
    words = {"label": label, "consequence": consequence, "arm": arm, "about": about(*call)}
    return HTMLResponse(render("confirm.html", token=_token(request), **words, **dict(form)))


@router.get("/page/report")
def report(request: Request, options: Annotated[requests.ReportOptions, Query()]) -> Response:
    call = browser.signed_in(request)
    return html_report(trial_reports.report(*call, options.audience, options.as_of))


# It needs no session, so it is served even when the database is not.
assets = APIRouter(include_in_schema=False)


@assets.get("/page/style.css")
async def style() -> Response:
    return Response(render("page.css"), media_type="text/css")
