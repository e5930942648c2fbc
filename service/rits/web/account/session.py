"""Signing in and out."""

from typing import Annotated

from fastapi import Response

from rits.accounts import demo, sign_in
from rits.accounts import sessions as account_sessions
from rits.accounts.fields import EmailAddress
from rits.design.fields import Identifier, Section, validate
from rits.errors import Forbidden, Throttled, Unauthenticated
from rits.schemas import requests
from rits.trial.access import sessions
from rits.trial.access.keys import authenticate
from rits.web import cookies
from rits.web.access import SIGN_IN, AnySession, Public, page_router
from rits.web.account.arrival import CODE, Visiting, arrive, mark_browser
from rits.web.page import address
from rits.web.screen import Screen

router = page_router()
_WAYS_IN = (
    "There have been too many wrong tries. To get in now, add a recovery code below, reset your "
    "password, or use a browser where you have signed in before. Or wait for a quarter of an hour."
)


class WithPassword(Section):
    address: EmailAddress
    password: str = ""
    code: str = ""  # a recovery code
    link: str = ""  # of an invitation that they are on their way to


class WithKey(Section):
    key: str = ""
    person: Annotated[Identifier | None, requests.MayBeBlank] = None


@router.get(SIGN_IN)
def sign_in_form(page: Public, ended: bool = False, link: str = "") -> Response:
    return page.show(
        "account/sign_in.html",
        ended=ended,
        link=link,
        has_provider=bool(page.database.settings.oidc_issuer),
        demo_roles=demo.roles(page.database),
    )


@router.post(f"{SIGN_IN}/password")
def with_password(page: Public, visitor: Visiting) -> Response:
    form = validate(WithPassword, page.form)
    try:
        token = sign_in.with_password(
            page.database, visitor, form.address, form.password, form.code
        )
    except Unauthenticated as error:
        return page.refuse(error, address(SIGN_IN, link=form.link))
    except Throttled:
        raise Throttled(_WAYS_IN) from None
    return mark_browser(page, arrive(page, token, form.link), visitor)


@router.get(CODE)
def code_form(page: Public, session: AnySession, link: str = "") -> Response:
    if session is None or not session.needs_code:
        return page.go_to("/")
    return page.show("account/code.html", link=link)


@router.post(CODE)
def with_code(page: Public, visitor: Visiting, session: AnySession) -> Response:
    if session is None or not session.needs_code:
        raise Unauthenticated
    token = sign_in.with_code(page.database, visitor, session, page.form.get("code", ""))
    return mark_browser(page, arrive(page, token, page.form.get("link", "")), visitor)


@router.post(f"{SIGN_IN}/demo")
def into_demo(page: Public) -> Response:
    return arrive(page, demo.sign_in(page.database, page.form.get("role", "")))


@router.post(SIGN_IN)
def with_key(page: Public) -> Response:
    form = validate(WithKey, page.form)
    try:
        caller = authenticate(page.database, form.key.strip())._replace(user=form.person)
    except Unauthenticated:
        return page.refuse(Unauthenticated("That key is unknown, expired or revoked."), SIGN_IN)
    if not caller.trial:
        refusal = Forbidden("An admin key belongs to no trial. Sign in with one of a trial's keys.")
        return Screen(page.request, caller).refuse(refusal, SIGN_IN)
    return page.set_session(page.go_to("/"), sessions.sign_in(page.database, caller))


@router.post("/page/sign-out")
def sign_out(page: Public) -> Response:
    sessions.sign_out(page.database, page.cookie)
    account_sessions.end(page.database, page.cookie)
    return cookies.delete(page.request, page.go_to(SIGN_IN))
