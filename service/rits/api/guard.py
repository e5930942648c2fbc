"""The route class behind every trial route: key first, then role, then body; refusals logged."""

from collections.abc import Callable, Coroutine
from typing import Any, cast, get_type_hints

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.types import Receive, Scope, Send

from rits.api import idempotency, problems
from rits.api.access import Allow, Call
from rits.api.bodies import ReadRequest, parse_body, read_body
from rits.design.fields import LABEL_LENGTH, validate
from rits.design.values import parse_text
from rits.errors import Forbidden, Invalid, RitsError, TooLarge, Unauthenticated, Unavailable
from rits.store.event_log import sha256
from rits.trial.access.keys import authenticate
from rits.trial.commands.refusals import note_refusal
from rits.trial.domain.roles import Caller
from rits.trial.persistence.replies import Repeated

Handler = Callable[[Request], Coroutine[Any, Any, Response]]

USER_HEADER = {
    "name": "X-Rits-User",
    "in": "header",
    "description": "The person on whose behalf the system calls, for the trail.",
    "schema": {"type": "string", "maxLength": LABEL_LENGTH},
}


def guarded_router(tag: str) -> APIRouter:
    always = (Unauthenticated, Forbidden, TooLarge, Invalid, Unavailable)
    return APIRouter(
        route_class=Guarded,
        tags=[tag],
        responses=problems.documented(*always),
        generate_unique_id_function=lambda route: route.name,
    )


class Guarded(APIRoute):
    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        # A route that names no roles fails here, when the app is built.
        hints = get_type_hints(endpoint, include_extras=True)
        self.allow: Allow = hints["call"].__metadata__[0].dependency
        self._body_model: Any = hints.get("body")
        roles = [role.value for role in self.allow.roles]
        is_post = "POST" in (options.get("methods") or ())
        headers = [USER_HEADER, idempotency.PARAMETER] if is_post else [USER_HEADER]
        extra = {"security": [{"key": []}], "x-roles": roles, "parameters": headers}
        options["openapi_extra"] = extra | (options.get("openapi_extra") or {})
        super().__init__(path, endpoint, **options)
        self._handler = self.get_route_handler()
        self.description += f"\n\nRoles: {', '.join(f'`{role}`' for role in roles)}."

    async def directly(self, scope: Scope, receive: Receive, send: Send) -> None:
        """An urgent route needs nothing of the router or of FastAPI's middleware."""
        scope["route"] = self
        response = await self._handler(Request(scope, receive))
        await response(scope, receive, send)

    def get_route_handler(self) -> Handler:
        handler = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            mode = None
            try:
                caller = await self._identify(request)
                mode = caller.mode
                response = await self._serve(handler, request, caller)
            except RitsError as error:
                response = problems.refuse(error, mode)
            idempotency.echo(request, response)
            if mode:
                response.raw_headers.append((b"x-rits-mode", mode.encode()))
            return response

        return guarded

    async def _identify(self, request: Request) -> Caller:
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not (secret := secret.strip()):
            raise Unauthenticated("Send a key, as the header `Authorization: Bearer KEY`.")
        state, digest = request.app.state, sha256(secret)
        if not (self.allow.urgent and digest in state.known_keys):
            caller = await run_in_threadpool(authenticate, state.database, secret)
            if not caller.trial:  # no trial's lock would check an admin key again
                return caller
            state.known_keys[digest] = caller
        known: Caller = state.known_keys[digest]
        return known

    async def _serve(self, handler: Handler, request: Request, caller: Caller) -> Response:
        state, document = request.app.state, None
        try:
            caller = _named(caller, request)
            if caller.role not in self.allow.roles:
                allowed = ", ".join(self.allow.roles)
                raise Forbidden(f"This key's role is {caller.role}; this route is for: {allowed}.")
            content = await read_body(request)
            document = parse_body(request, content) if self.body_field else None
            if key := idempotency.request_key(request, content, document):
                caller = caller._replace(request=key)
            call = Call(state.database, caller)
            async with state.queues.turn(caller.trial, self.allow.urgent):
                if self.allow.urgent:
                    # These take only a call and a body, and FastAPI's general way is slow.
                    body = validate(self._body_model, document)
                    return cast(Response, await self.endpoint(call, body))
                request.state.call = call
                return await handler(ReadRequest(request, content, document))
        except Repeated as repeated:
            return idempotency.first_reply(repeated)
        except (RitsError, RequestValidationError) as raised:
            error = problems.as_refusal(raised)
        if not isinstance(error, Unauthenticated | Unavailable):
            route, about = (
                f"{request.method} {self.path_format}",
                named_participant(request, document),
            )
            async with state.queues.turn(caller.trial, self.allow.urgent):
                await run_in_threadpool(note_refusal, state.database, caller, route, error, about)
        raise error


def _named(caller: Caller, request: Request) -> Caller:
    if not (user := request.headers.get("x-rits-user", "").strip(" \t")):
        return caller
    try:
        # Headers arrive as Latin-1, but most clients send UTF-8.
        user = user.encode("latin-1").decode()
    except UnicodeError:
        user = user.strip()
    try:
        return caller._replace(user=parse_text(user, limit=LABEL_LENGTH))
    except ValueError as error:
        raise Invalid.at("X-Rits-User", str(error), user) from None


def named_participant(request: Request, document: object) -> str | None:
    """The participant whom a refused request was about, if it says."""
    fields = document if isinstance(document, dict) else request.path_params
    try:
        return parse_text(fields.get("participant_id"), limit=LABEL_LENGTH)
    except ValueError:
        return None
