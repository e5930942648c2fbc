"""Single sign-on: to the provider, and back."""

from datetime import timedelta
from typing import TYPE_CHECKING

from fastapi import Response
from fastapi.responses import RedirectResponse

from rits.accounts import single_sign_on, tokens
from rits.errors import NotFound, Unauthenticated
from rits.web import cookies
from rits.web.access import AnySession, Public, page_router
from rits.web.account.arrival import arrive
from rits.web.page import Page, is_own_address

if TYPE_CHECKING:
    from rits.accounts.provider import Exchange

router = page_router()
_COOKIE, _LIFETIME = "rits_provider", timedelta(minutes=10)


def _exchange(page: Page, secret: str) -> "Exchange":
    if not page.database.settings.oidc_issuer:
        raise NotFound("Single sign-on is not set up here.")
    from rits.accounts.provider import Exchange  # only now: Authlib is slow to import

    return Exchange(page.database.settings, secret)


@router.get("/page/provider")
def set_out(page: Public, back: str = "") -> Response:
    """With `back`, someone who is signed in is confirming who they are, and returns there."""
    secret, back = tokens.new_secret(), back if is_own_address(back) else ""
    try:
        response = RedirectResponse(_exchange(page, secret).address(afresh=bool(back)), 303)
    except Unauthenticated as error:
        return page.refuse(error)
    return cookies.write(page.request, response, _COOKIE, f"{secret}:{back}", _LIFETIME)


@router.get("/page/provider/return")
def come_back(page: Public, session: AnySession, state: str = "", code: str = "") -> Response:
    secret, _, back = cookies.read(page.request, _COOKIE).partition(":")
    try:
        identity = _exchange(page, secret).identity(state, code)
        token = single_sign_on.sign_in(page.database, identity, session)
    except Unauthenticated as error:
        response = page.refuse(error)
    else:
        is_returning = session and back
        response = (
            page.set_session(page.go_to(back), token) if is_returning else arrive(page, token)
        )
    return cookies.delete(page.request, response, _COOKIE)
