"""Answering a browser: a GET shows a page, and a POST redirects to one."""

import re
import secrets
from base64 import b64encode
from collections.abc import Sequence
from functools import cached_property
from typing import Any
from urllib.parse import parse_qsl, urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from rits.errors import Invalid, RitsError
from rits.schemas.base import ReplyWarning
from rits.store.database import Database
from rits.store.event_log import sha256
from rits.trial.persistence.page_notes import put_note, take_note
from rits.web import cookies
from rits.web.flash import Flash
from rits.web.forms import File, form_token
from rits.web.render import render

# Despite `no-store`, Back may bring a page out of the browser's memory, still saying "Hand over
# kit" or showing an arm. This is the only script, and every page works without it.
_ASK_AGAIN = "onpageshow = e => { if (e.persisted) { document.body.remove(); location.reload(); } }"
_SCRIPT_HASH = b64encode(bytes.fromhex(sha256(_ASK_AGAIN))).decode()
_POLICY = (
    f"default-src 'none'; style-src 'self'; script-src 'sha256-{_SCRIPT_HASH}'; img-src data:; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_OWN_ADDRESS = re.compile(r"/page/[\w/-]+(\?[\w%+=&.~-]*)?", re.ASCII)
PROBLEM = "/page/problem"


class Answer(Exception):
    """Ends a request early, with this response."""

    def __init__(self, response: Response) -> None:
        super().__init__()
        self.response = response


def html(template: str, status: int = 200, /, **context: Any) -> Response:
    page = render(template, script=_ASK_AGAIN, **context)
    return HTMLResponse(page, status, {"Content-Security-Policy": _POLICY})


def is_own_address(target: str) -> bool:
    return bool(_OWN_ADDRESS.fullmatch(target))


def address(path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


class Page:
    """One request from a browser, whose user may not have signed in."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.database: Database = request.app.state.database
        # Before sign-in the cookie is no session; it only ties forms to this browser.
        self.cookie = cookies.read(request) or secrets.token_urlsafe(32)
        self.form: dict[str, str] = {}
        self._back = PROBLEM

    def accept(self, form: dict[str, str]) -> None:
        """Take the posted fields, apart from those that the `post` macro adds to every form."""
        if is_own_address(back := form.get("back", "")):
            self._back = back
        self.form = {name: value for name, value in form.items() if name not in ("back", "once")}

    def fields(self, group: str) -> dict[str, Any]:
        """The posted form, with its fields named `group.…` gathered as the API takes them."""
        prefix, fields = f"{group}.", self.form.items()
        inside = {name.removeprefix(prefix): v for name, v in fields if name.startswith(prefix)}
        return {name: v for name, v in fields if not name.startswith(prefix)} | {group: inside}

    @property
    def file(self) -> File:
        """The one that was posted with the form."""
        file: File | None = getattr(self.request.state, "file", None)
        if file is None:
            raise Invalid.at("file", "choose one")
        return file

    @cached_property
    def flash(self) -> Flash | None:
        """What the POST that led here left. A reload or Back finds none."""
        if not cookies.read(self.request):
            return None
        content = take_note(self.database, self._flash_digest(self._here))
        return Flash.model_validate_json(content) if content else None

    def show(self, template: str, /, **context: Any) -> Response:
        flash = self.flash or Flash()
        shared = {
            "path": self.request.url.path,
            "here": self._here,
            "token": form_token(self.cookie),
            # Coming back to a kept step, and confirming it again, is the same request.
            "once": self.request.query_params.get("kept") or secrets.token_urlsafe(16),
            "flash": flash,
            "error": flash.error,
        }
        response = html(template, flash.status, **shared | context)
        return response if cookies.read(self.request) else self.set_session(response)

    def set_session(self, response: Response, token: str | None = None) -> Response:
        return cookies.write(self.request, response, cookies.SESSION, token or self.cookie)

    def go_to(
        self, target: str, notice: str = "", warnings: Sequence[ReplyWarning] = ()
    ) -> Response:
        flash = Flash(notice=notice, warnings=[each.message for each in warnings])
        return self._leave(target, flash if notice else None)

    def refuse(self, error: RitsError, back: str | None = None) -> Response:
        """Return to the form, with the cause and what was typed."""
        if back is None and self.request.method != "POST":
            return html("problem.html", error.status, error=error)
        flash = Flash.of_refusal(error, self.request.url.path, self.form)
        return self._leave(back or self._back, flash)

    def _leave(self, target: str, flash: Flash | None) -> Response:
        if flash is not None and cookies.read(self.request):
            put_note(self.database, self._flash_digest(target), flash.model_dump_json())
        return RedirectResponse(target, 303)

    @property
    def _here(self) -> str:
        query = urlencode(self.request.query_params.multi_items())
        return self.request.url.path + (f"?{query}" if query else "")

    def _flash_digest(self, target: str) -> str:
        path, _, query = target.partition("#")[0].partition("?")
        return sha256(f"flash {self.cookie} {path} {parse_qsl(query)}")
