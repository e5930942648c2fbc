"""Reading a posted form, once it is known to come from one of our own pages."""

import hmac
from urllib.parse import parse_qsl

from fastapi import Request

from rits.api.bodies import read_body
from rits.errors import Forbidden
from rits.store.event_log import sha256

COOKIE = "rits_session"


def form_token(cookie: str) -> str:
    """Only a page that this browser was sent can know it, and it does not give the cookie away."""
    return sha256(f"form {cookie}")


async def own_form(request: Request) -> dict[str, str]:
    """The fields that are not blank. A GET has none."""
    if request.method != "POST":
        return {}
    form = dict(parse_qsl((await read_body(request)).decode(errors="replace")))
    cookie, token = request.cookies.get(COOKIE), form.pop("token", "").encode()
    has_token = cookie and hmac.compare_digest(token, form_token(cookie).encode())
    if not (has_token and _is_from_this_site(request)):
        raise Forbidden("This form did not come from this site, or is out of date. Reload it.")
    return form


def _is_from_this_site(request: Request) -> bool:
    headers = request.headers
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] == "same-origin"
    return "origin" not in headers or headers["origin"].partition("://")[2] == headers.get("host")
