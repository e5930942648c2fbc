"""Signing in and out."""

from typing import Annotated

from fastapi import Response

from rits.design.fields import Identifier, Section, validate
from rits.errors import Forbidden, Unauthenticated
from rits.schemas import requests
from rits.trial.access import sessions
from rits.trial.access.keys import authenticate
from rits.web.access import SIGN_IN, Public, page_router
from rits.web.forms import COOKIE
from rits.web.screen import Screen

router = page_router()


class SignIn(Section):
    key: str = ""
    person: Annotated[Identifier | None, requests.MayBeBlank] = None


@router.get(SIGN_IN)
def sign_in_form(page: Public, ended: bool = False) -> Response:
    return page.show("account/sign_in.html", ended=ended)


@router.post(SIGN_IN)
def sign_in(page: Public) -> Response:
    form = validate(SignIn, page.form)
    try:
        caller = authenticate(page.database, form.key.strip())._replace(user=form.person)
    except Unauthenticated:
        return page.refuse(Unauthenticated("That key is unknown, expired or revoked."), SIGN_IN)
    if not caller.trial:
        refusal = Forbidden("An admin key belongs to no trial. Sign in with one of a trial's keys.")
        return Screen(page.request, caller).refuse(refusal, SIGN_IN)
    return page.set_cookie(page.go_to("/"), sessions.sign_in(page.database, caller))


@router.post("/page/sign-out")
def sign_out(page: Public) -> Response:
    sessions.sign_out(page.database, page.cookie)
    response = page.go_to(SIGN_IN)
    response.delete_cookie(COOKIE)
    return response
