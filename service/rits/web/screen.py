"""What every signed-in page shares: its heading, its menu, its form, and how it shows a refusal."""

import secrets
from collections.abc import Callable
from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from pydantic import Field

from rits.api.access import Call
from rits.design.fields import Section
from rits.errors import RitsError
from rits.schemas.requests import Count
from rits.schemas.terms import Role
from rits.trial.persistence.replies import Repeated, ReplyT
from rits.trial.queries.trials import about
from rits.web import browser
from rits.web.render import render

_PARTICIPANTS = ("/page/participants", "Participants")
_RANDOMIZE = ("/page/randomize", "Randomize")
_KITS = ("/page/kits", "Kits")
_MONITORING = ("/", "Monitoring")

# A role lands on the first entry of its menu. The routes, not this, decide who may open what.
MENUS: dict[Role | None, tuple[tuple[str, str], ...]] = {
    Role.COORDINATOR: (_PARTICIPANTS, _RANDOMIZE, _KITS),
    Role.INVESTIGATOR: (("/page/unblind", "Emergency unblinding"),),
    Role.PHARMACIST: (("/page/participant", "Look up"), _KITS),
    Role.MANAGER: (("/page/sites", "Sites"), _PARTICIPANTS),
    Role.SUPPLY: (("/page/supply", "Stock"), _KITS),
    Role.IRT: (_PARTICIPANTS, _RANDOMIZE),
    Role.EDC: (_PARTICIPANTS, _RANDOMIZE),
    Role.STATISTICIAN: (_MONITORING,),
    Role.AUDITOR: (_MONITORING,),
}


class Search(Section):
    search: str = Field("", max_length=100)
    page: Count = Field(1, ge=1)


def go_to(path: str) -> Response:
    return RedirectResponse(path, 303)


def first_reply(model: type[ReplyT], command: Callable[[], ReplyT]) -> ReplyT:
    """Carry out a form's command. If this very form was sent before, give that reply instead."""
    try:
        return command()
    except Repeated as repeated:
        return repeated.read(model)


class Screen:
    def __init__(self, request: Request, call: Call) -> None:
        self._request, self.call, self.about = request, call, about(*call)
        self.form: dict[str, str] = request.state.form
        self._error: RitsError | None = None

    def fields(self, group: str) -> dict[str, Any]:
        """The posted form, with its fields named `group.…` gathered as the API takes them."""
        prefix, fields = f"{group}.", self.form.items()
        inside = {name.removeprefix(prefix): v for name, v in fields if name.startswith(prefix)}
        return {name: v for name, v in fields if not name.startswith(prefix)} | {group: inside}

    def show(self, template: str, **context: Any) -> Response:
        caller = self.call.caller
        shared = {
            "about": self.about,
            "person": caller.user or caller.name,
            "menu": [entry for entry in MENUS[caller.role] if entry != _KITS or self.about.kits],
            "path": self._request.url.path,
            "token": browser.form_token(self._request.cookies[browser.COOKIE]),
            "once": secrets.token_urlsafe(16),
            "error": self._error,
            "refused_form": self.form if self._error else {},
            "notice": "",
        }
        return HTMLResponse(render(template, **shared | context))

    def if_refused(self, page: Callable[["Screen"], Response]) -> "Screen":
        """From here on, a refusal brings this page back, with the cause and what was typed."""

        def again(error: RitsError) -> Response:
            self._error = error
            return page(self)

        self._request.state.page_again = again
        return self
