"""A page for someone who has signed in: who they are, their menu, and their confirmations."""

import json
import secrets
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

from fastapi import Request, Response
from pydantic import BaseModel

from rits.accounts.sessions import Session
from rits.accounts.sign_in import is_confirmed
from rits.api.access import Call
from rits.errors import RitsError
from rits.schemas.trials import About
from rits.store.event_log import sha256
from rits.trial.commands.refusals import note_refusal
from rits.trial.domain.roles import Caller, RequestKey
from rits.trial.persistence.page_notes import put_note, read_note
from rits.trial.persistence.replies import Repeated
from rits.trial.queries.trials import about
from rits.web.flash import Flash
from rits.web.menu import MENU, Entry
from rits.web.page import Answer, Page, address

Model = TypeVar("Model", bound=BaseModel)


def first_reply(model: type[Model], command: Callable[[], Model]) -> Model:
    """Carry out a form's command. If this very form was sent before, give that reply instead."""
    try:
        return command()
    except Repeated as repeated:
        return repeated.read(model)


class Screen(Page):
    def __init__(self, request: Request, caller: Caller, session: Session | None = None) -> None:
        super().__init__(request)
        self.caller = caller
        self.session = session  # None for someone who signed in with a key

    @property
    def call(self) -> Call:
        """The first arguments of every command and query."""
        return Call(self.database, self.caller)

    @cached_property
    def about(self) -> About:
        return about(*self.call)

    def may(self, route: str) -> bool:
        """Whether this role may use a route, such as `POST /page/dispense`."""
        return self.caller.role in self.request.app.state.roles_of_page[route]

    @property
    def menu(self) -> list[Entry]:
        found = [each for each in MENU if self.may(f"GET {each.path}") and each.applies(self.about)]
        return [each for each in found if not (each.needs_own_site and self.caller.lacks_own_site)]

    def accept(self, form: dict[str, str]) -> None:
        """The same answers, sent twice from one showing of a form, are one request."""
        super().accept(form)
        if self.session and form:
            password = self.form.pop("password", "")
            confirmed = is_confirmed(self.database, self.session, password)
            self.caller = self.caller._replace(confirmed=confirmed)
        if once := form.get("once"):
            asked = [once, self.request.url.path, self.form, self.caller.confirmed]
            digest = sha256(json.dumps(asked))
            self.caller = self.caller._replace(request=RequestKey(f"form {digest}", digest))

    def show(self, template: str, /, **context: Any) -> Response:
        person = self.caller.user or self.caller.name
        shared = {"about": self.about, "person": person, "menu": self.menu, "may": self.may}
        return super().show(template, session=self.session, **shared | context)

    def carry(self, value: BaseModel, to: str) -> Response:
        """Redirect to a page that shows `value`, which stays on the server. See `kept`."""
        name = secrets.token_urlsafe(16)
        put_note(self.database, self._kept_digest(name, type(value)), value.model_dump_json())
        return self._leave(address(to, kept=name), Flash())

    def kept(self, model: type[Model], or_else: str) -> Model:
        """What `carry` brought here. Only this session can read it, and only for an hour."""
        name = self.request.query_params.get("kept", "")
        if content := read_note(self.database, self._kept_digest(name, model)):
            return model.model_validate_json(content)
        raise Answer(self.go_to(or_else, "That page is no longer kept. Nothing was undone."))

    @property
    def is_shown_again(self) -> bool:
        """Whether what was kept is reached by a reload or by Back, and not from its POST."""
        return self.flash is None

    def refuse(self, error: RitsError, back: str | None = None) -> Response:
        route = f"{self.request.method} {self.request.scope['route'].path}"
        note_refusal(*self.call, route, error, self.form or self.request.query_params)
        return super().refuse(error, back)

    def _kept_digest(self, name: str, model: type[BaseModel]) -> str:
        holder = [self.cookie, self.caller.trial, self.caller.role, self.caller.site]
        return sha256(json.dumps([*holder, model.__name__, name]))
