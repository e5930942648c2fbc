"""The route class behind every page: session, role, protection from other sites, HTML errors."""

import hmac
import json
import secrets
from collections.abc import Callable
from contextlib import suppress
from typing import Any, get_type_hints
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from fastapi.routing import APIRoute

from rits.api import problems
from rits.api.access import Allow, Call
from rits.api.bodies import read_body
from rits.api.guard import Handler, named_participant
from rits.errors import Forbidden, RitsError, Unauthenticated, Unavailable
from rits.store.event_log import sha256
from rits.trial.access import sessions
from rits.trial.commands.refusals import note_refusal
from rits.trial.domain.roles import RequestKey
from rits.web.render import render

COOKIE = "rits_session"
_POLICY = (
    "default-src 'none'; style-src 'self'; img-src data:; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'"
)


def form_token(cookie: str) -> str:
    """Only a page that this browser was sent can know it, and it does not give the cookie away."""
    return sha256(f"form {cookie}")


def set_cookie(request: Request, response: Response, value: str) -> Response:
    secure = request.url.scheme == "https"
    response.set_cookie(COOKIE, value, httponly=True, samesite="lax", secure=secure)
    return response


def sign_in_form(request: Request, problem: str = "", status: int = 200) -> Response:
    """Before sign-in the cookie is no session; it only ties the form to this browser."""
    cookie = request.cookies.get(COOKIE) or secrets.token_urlsafe(32)
    html = render("account/sign_in.html", problem=problem, token=form_token(cookie))
    response = HTMLResponse(html, status)
    return response if request.cookies.get(COOKIE) else set_cookie(request, response, cookie)


def page_router() -> APIRouter:
    return APIRouter(route_class=BrowserRoute, include_in_schema=False)


class BrowserRoute(APIRoute):
    """A page names its roles as an API route does, by the type of its `call` parameter."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        call = get_type_hints(endpoint, include_extras=True).get("call")
        # None only for signing in and out, and for `/`, which sends each role to its own page.
        self.allow: Allow | None = call.__metadata__[0].dependency if call else None
        super().__init__(path, endpoint, **options)

    def get_route_handler(self) -> Handler:
        handler = super().get_route_handler()

        async def for_browsers(request: Request) -> Response:
            request.state.caller, request.state.form, request.state.page_again = None, {}, None
            try:
                response = await self._serve(handler, request)
            except Unauthenticated as error:
                response = sign_in_form(request, error.detail, error.status)
            except RitsError as error:
                response = await run_in_threadpool(_refusal_page, request, error)
            response.headers.setdefault("Content-Security-Policy", _POLICY)
            return response

        return for_browsers

    def _admit(self, request: Request) -> None:
        caller, allow = request.state.caller, self.allow
        if allow is None:
            return
        if caller is None:
            raise Unauthenticated("Your session has ended. Sign in again.")
        if caller.role not in allow.roles:
            allowed = ", ".join(allow.roles)
            raise Forbidden(f"This key's role is {caller.role}; this page is for: {allowed}.")

    async def _serve(self, handler: Handler, request: Request) -> Response:
        state = request.app.state
        if cookie := request.cookies.get(COOKIE):
            request.state.caller = await run_in_threadpool(sessions.resume, state.database, cookie)
        try:
            self._admit(request)
            if request.method == "POST":
                request.state.form = await _own_form(request)
                _key_by_form(request)
            request.state.call = Call(state.database, request.state.caller)
            async with state.queues.turn(getattr(request.state.caller, "trial", "")):
                return await handler(request)
        except (RitsError, RequestValidationError) as raised:
            error = problems.as_refusal(raised)
        if (caller := request.state.caller) and not isinstance(
            error, Unauthenticated | Unavailable
        ):
            route = f"{request.method} {self.path_format}"
            about = named_participant(request, request.state.form or dict(request.query_params))
            await run_in_threadpool(note_refusal, state.database, caller, route, error, about)
        raise error


def _refusal_page(request: Request, error: RitsError) -> Response:
    response: Response = HTMLResponse(render("problem.html", error=error))
    if request.state.page_again and not isinstance(error, Unavailable):
        with suppress(RitsError):
            response = request.state.page_again(error)
    response.status_code = error.status
    response.headers.update(problems.HEADERS.get(error.status, {}))
    return response


def _key_by_form(request: Request) -> None:
    """The same answers sent twice from one showing of a form are one request."""
    state = request.state
    if (once := state.form.pop("once", None)) and state.caller:
        digest = sha256(json.dumps([once, request.url.path, state.form]))
        state.caller = state.caller._replace(request=RequestKey(f"form {digest}", digest))


async def _own_form(request: Request) -> dict[str, str]:
    """The posted fields, if they came from our own page."""
    headers = request.headers
    form = dict(parse_qsl((await read_body(request)).decode(errors="replace")))
    if "sec-fetch-site" in headers:
        same_site = headers["sec-fetch-site"] == "same-origin"
    else:
        same_site = "origin" not in headers or _host(headers["origin"]) == headers.get("host")
    cookie, token = request.cookies.get(COOKIE), form.pop("token", "").encode()
    if not (same_site and cookie and hmac.compare_digest(token, form_token(cookie).encode())):
        raise Forbidden("This form did not come from this site, or is out of date. Reload it.")
    return form


def _host(origin: str) -> str:
    return origin.partition("://")[2]
