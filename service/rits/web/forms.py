"""Reading a posted form, once it is known to come from one of our own pages."""

import hmac
from collections.abc import AsyncGenerator
from typing import NamedTuple
from urllib.parse import parse_qsl

from fastapi import Request
from starlette.formparsers import MultiPartException, MultiPartParser

from rits.api.bodies import read_body
from rits.errors import Forbidden, Invalid, printable
from rits.store.event_log import sha256
from rits.web import cookies


class File(NamedTuple):
    name: str
    content: bytes


def form_token(cookie: str) -> str:
    """Only a page that this browser was sent can know it, and it does not give the cookie away."""
    return sha256(f"form {cookie}")


async def own_form(request: Request) -> dict[str, str]:
    """The fields that are not blank. A GET has none."""
    if request.method != "POST":
        return {}
    body = await read_body(request)
    if request.headers.get("content-type", "").startswith("multipart/form-data"):
        form = await _multipart(request, body)
    else:
        form = dict(parse_qsl(body.decode(errors="replace")))
    cookie, token = cookies.read(request), form.pop("token", "").encode()
    has_token = cookie and hmac.compare_digest(token, form_token(cookie).encode())
    if not (has_token and _is_from_this_site(request)):
        raise Forbidden("This form did not come from this site, or is out of date. Reload it.")
    return form


async def _multipart(request: Request, body: bytes) -> dict[str, str]:
    """The form's file, if one was chosen, becomes `request.state.file`."""

    async def stream() -> AsyncGenerator[bytes, None]:
        yield body

    try:
        parts = await MultiPartParser(request.headers, stream(), max_files=1).parse()
    except (MultiPartException, ValueError):
        raise Invalid.at("form", "it could not be read; send it again") from None
    for part in parts.values():
        if not isinstance(part, str) and part.filename:
            request.state.file = File(printable(part.filename[:200]), await part.read())
    await parts.close()
    return {name: part for name, part in parts.items() if isinstance(part, str) and part}


def _is_from_this_site(request: Request) -> bool:
    headers = request.headers
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] == "same-origin"
    return "origin" not in headers or headers["origin"].partition("://")[2] == headers.get("host")
