"""What the account's pages share: who is visiting, and where they go once they have signed in."""

import re
from typing import Annotated

from fastapi import Depends, Response

from rits.accounts import sessions, sign_in, tokens
from rits.accounts.sessions import Session
from rits.accounts.sign_in import Visitor
from rits.errors import Unauthenticated
from rits.web import cookies
from rits.web.access import ACCOUNT, AnySession, Public
from rits.web.page import Page, address

AUTHENTICATOR = f"{ACCOUNT}/authenticator"
RECOVERY_CODES = f"{ACCOUNT}/recovery-codes"
CODE, INVITATION = "/page/sign-in/code", "/page/invitation"
_BROWSER_COOKIE = "rits_browser"


def _visitor(page: Public) -> Visitor:
    client, browser = page.request.client, cookies.read(page.request, _BROWSER_COOKIE)
    if not re.fullmatch(r"[\w-]{43}", browser, re.ASCII):
        browser = tokens.new_secret()
    return Visitor(client.host if client else "", browser)


def _signed_in(session: AnySession) -> Session:
    if session is None or session.needs_code:
        raise Unauthenticated
    return session


Visiting = Annotated[Visitor, Depends(_visitor)]
SignedIn = Annotated[Session, Depends(_signed_in)]


def mark_browser(page: Page, response: Response, visitor: Visitor) -> Response:
    lasts = tokens.LIFETIME["browser"]
    return cookies.write(page.request, response, _BROWSER_COOKIE, visitor.browser, lasts)


def show_recovery_codes(page: Page, codes: list[str]) -> Response:
    """As a notice, which is deleted as it is shown."""
    return page.go_to(RECOVERY_CODES, " ".join(codes))


def arrive(page: Page, token: str, link: str = "") -> Response:
    """Give the browser its session, and send it to the next step. `link` is an invitation's."""
    if (session := sessions.resume(page.database, token)) is None:
        raise Unauthenticated
    if session.needs_code or link:
        target = address(CODE if session.needs_code else INVITATION, link=link)
    elif len(roles := sign_in.roles_of(page.database, session.account)) != 1:
        target = ACCOUNT
    elif sign_in.lacks_second_factor(session.account, roles[0]):
        target = AUTHENTICATOR
    else:
        token, target = sign_in.take_role(page.database, session, roles[0].grant.id), "/"
    return page.set_session(page.go_to(target), token)
