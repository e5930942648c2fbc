"""What every signed-in page shares: its heading, its menu, and how it shows a refusal."""

import secrets
from functools import partial
from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from rits.api import browser
from rits.api.access import Call
from rits.report.render import render
from rits.schemas.terms import Role
from rits.trial.queries.trials import about

_MONITORING = ("/", "Monitoring")

# A role lands on the first entry of its menu. The routes, not this, decide who may open what.
MENUS: dict[Role | None, tuple[tuple[str, str], ...]] = {
    Role.STATISTICIAN: (_MONITORING,),
    Role.AUDITOR: (_MONITORING,),
}


def go_to(path: str) -> Response:
    return RedirectResponse(path, 303)


class Screen:
    def __init__(self, request: Request, call: Call) -> None:
        self._request = request
        self.about = about(*call)
        self._render = partial(
            render,
            about=self.about,
            person=call.caller.user or call.caller.name,
            menu=MENUS[call.caller.role],
            token=browser.form_token(request.cookies[browser.COOKIE]),
            once=secrets.token_urlsafe(16),
            form=getattr(request.state, "form", {}),
            error=None,
        )

    def show(self, template: str, **context: Any) -> Response:
        return HTMLResponse(self._render(template, **context))

    def if_refused(self, template: str, **context: Any) -> None:
        """From here on, a refusal brings this form back, with the cause and what was typed."""
        self._request.state.refusal_page = partial(self._render, template, **context)
