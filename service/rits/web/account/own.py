"""A person's own page: their roles, their password and their second factor."""

from typing import Any

import segno
from fastapi import Response

from rits.accounts import credentials, second_factor, sign_in
from rits.accounts.passwords import SHORTEST
from rits.accounts.sessions import Session
from rits.web.access import ACCOUNT, Public, page_router
from rits.web.account.arrival import (
    AUTHENTICATOR,
    RECOVERY_CODES,
    SignedIn,
    arrive,
    show_recovery_codes,
)
from rits.web.page import Page

router = page_router()


def _show(page: Page, session: Session, template: str, **context: Any) -> Response:
    return page.show(template, session=session, person=session.account.name, **context)


@router.get(ACCOUNT)
def account(page: Public, session: SignedIn) -> Response:
    roles = sign_in.roles_of(page.database, session.account)
    left = credentials.recovery_codes_left(page.database, session.account)
    return _show(page, session, "account/account.html", roles=roles, left=left, shortest=SHORTEST)


@router.post(f"{ACCOUNT}/role")
def take_role(page: Public, session: SignedIn) -> Response:
    """With none named, the only one that they hold."""
    if "role" not in page.form:
        return arrive(page, page.cookie)
    token = sign_in.take_role(page.database, session, page.form["role"])
    return page.set_session(page.go_to("/"), token)


@router.post(f"{ACCOUNT}/password")
def change_password(page: Public, session: SignedIn) -> Response:
    old, new = page.form.get("password", ""), page.form.get("new_password", "")
    credentials.change_password(page.database, session, old, new)
    return page.go_to(ACCOUNT, "Your password is changed, and you are signed out everywhere else.")


@router.get(AUTHENTICATOR)
def authenticator_form(page: Public, session: SignedIn) -> Response:
    for_app = second_factor.address_for_app(session.offered_secret, session.account)
    picture = segno.make(for_app).svg_data_uri(scale=5, light="white")
    return _show(page, session, "account/authenticator.html", picture=picture)


@router.post(AUTHENTICATOR)
def set_authenticator(page: Public, session: SignedIn) -> Response:
    password, code = page.form.get("password", ""), page.form.get("code", "")
    codes = credentials.set_authenticator(page.database, session, password, code)
    return show_recovery_codes(page, codes)


@router.post(RECOVERY_CODES)
def renew_recovery_codes(page: Public, session: SignedIn) -> Response:
    password = page.form.get("password", "")
    codes = credentials.renew_recovery_codes(page.database, session, password)
    return show_recovery_codes(page, codes)


@router.get(RECOVERY_CODES)
def recovery_codes(page: Public, session: SignedIn) -> Response:
    if page.flash is None or not page.flash.notice:
        return page.go_to(ACCOUNT)
    return _show(page, session, "account/recovery_codes.html", codes=page.flash.notice.split())
