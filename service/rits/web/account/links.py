"""The pages behind the links: accepting an invitation, and resetting a password."""

from fastapi import Response

from rits.accounts import credentials, invitations
from rits.accounts.fields import EmailAddress, PersonName
from rits.accounts.passwords import SHORTEST
from rits.design.fields import Section, validate
from rits.web.access import SIGN_IN, AnySession, Public, page_router
from rits.web.account.arrival import (
    INVITATION,
    SignedIn,
    Visiting,
    arrive,
    mark_browser,
    show_recovery_codes,
)

router = page_router()
_FORGOT, _RESET = "/page/forgot", "/page/reset"


class Forgot(Section):
    address: EmailAddress


class Reset(Section):
    link: str = ""
    password: str = ""


class Join(Reset):
    name: PersonName | None = None


@router.get(INVITATION)
def invitation(page: Public, session: AnySession, link: str = "") -> Response:
    found = invitations.find(page.database, link)
    is_theirs = session and not session.needs_code and session.account.id == found.account.id
    return page.show(
        "account/invitation.html",
        invitation=found,
        link=link,
        is_theirs=is_theirs,
        shortest=SHORTEST,
        has_provider=bool(page.database.settings.oidc_issuer),
    )


@router.post(INVITATION)
def join(page: Public, visitor: Visiting) -> Response:
    form = validate(Join, page.form)
    token, codes = invitations.accept_as_newcomer(
        page.database, visitor, form.link, form.password, form.name
    )
    page.cookie = token  # a notice is for the browser that has this cookie
    response = page.set_session(show_recovery_codes(page, codes)) if codes else arrive(page, token)
    return mark_browser(page, response, visitor)


@router.post(f"{INVITATION}/accept")
def accept(page: Public, session: SignedIn) -> Response:
    invitations.accept(page.database, session.account, page.form.get("link", ""))
    return arrive(page, page.cookie)


@router.get(_FORGOT)
def forgot_form(page: Public) -> Response:
    return page.show("account/forgot.html", has_mail=bool(page.database.settings.smtp_url))


@router.post(_FORGOT)
def forgot(page: Public, visitor: Visiting) -> Response:
    credentials.ask_for_reset(page.database, visitor, validate(Forgot, page.form).address)
    return page.go_to(_FORGOT, "If that address has a password here, a link is on its way to it.")


@router.get(_RESET)
def reset_form(page: Public, link: str = "") -> Response:
    account = credentials.account_to_reset(page.database, link)
    return page.show("account/reset.html", account=account, link=link, shortest=SHORTEST)


@router.post(_RESET)
def reset(page: Public, visitor: Visiting) -> Response:
    form = validate(Reset, page.form)
    credentials.reset_password(page.database, visitor, form.link, form.password)
    response = page.go_to(SIGN_IN, "Your password is changed. Sign in with it.")
    return mark_browser(page, response, visitor)
