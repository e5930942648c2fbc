"""The route class behind every trial route: key first, then role, then body; refusals logged."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute

from rits.api import idempotency, problems, receipts
from rits.api.access import Allow
from rits.api.bodies import ReadRequest, parse_body, read_body
from rits.design.fields import LABEL_LENGTH
from rits.errors import (
    Forbidden,
    Invalid,
    LogBehind,
    RitsError,
    TooLarge,
    Unauthenticated,
    Unavailable,
)
from rits.trial.commands.refusals import note_refusal
from rits.trial.persistence.replies import Repeated

Handler = Callable[[Request], Coroutine[Any, Any, Response]]

USER_HEADER = {
    "name": "X-Rits-User",
    "in": "header",
    "description": "The person on whose behalf the system calls, for the trail.",
    "schema": {"type": "string", "maxLength": LABEL_LENGTH},
}


def guarded_router(tag: str) -> APIRouter:
    always = (Unauthenticated, Forbidden, LogBehind, TooLarge, Invalid, Unavailable)
    return APIRouter(
        route_class=Guarded,
        tags=[tag],
        responses=problems.documented(*always),
        generate_unique_id_function=lambda route: route.name,
    )


class Guarded(APIRoute):
    """FastAPI reads a body before it runs any dependency, however large the body and whoever sent
    it. This runs the route's `Allow` first, and puts each refusal in the trail.
    """

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        allows = [each.call for each in self.dependant.dependencies if isinstance(each.call, Allow)]
        if len(allows) != 1:
            raise TypeError(f"{self.path} must name its roles, by one parameter from api/access.py")
        self.allow = allows[0]
        roles = [role.value for role in self.allow.roles]
        is_post = "POST" in (self.methods or ())
        headers = [USER_HEADER, receipts.PARAMETER] + [idempotency.PARAMETER] * is_post
        extra = {"security": [{"key": []}], "x-roles": roles, "parameters": headers}
        self.openapi_extra = extra | (self.openapi_extra or {})
        self.description += f"\n\nRoles: {', '.join(f'`{role}`' for role in roles)}."

    def get_route_handler(self) -> Handler:
        handler = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            try:
                await run_in_threadpool(self._admit, request)
                response = await handler(await self._with_body(request))
            except Repeated as repeated:
                response = idempotency.first_reply(repeated)
            except (RitsError, RequestValidationError) as error:
                response = await self._refuse(request, problems.as_refusal(error))
            idempotency.echo(request, response)
            if (caller := getattr(request.state, "caller", None)) and caller.mode:
                response.headers["x-rits-mode"] = caller.mode
            return response

        return guarded

    def _admit(self, request: Request) -> None:
        self.allow.check(request)
        receipts.check(request, self.path)

    async def _with_body(self, request: Request) -> Request:
        state, content = request.state, await read_body(request)
        state.document = parse_body(request, content) if self.body_field else None
        key = idempotency.request_key(request, content, state.document)
        state.caller = state.caller._replace(request=key)
        return ReadRequest(request, content, state.document)

    async def _refuse(self, request: Request, error: RitsError) -> Response:
        caller = getattr(request.state, "caller", None)
        if caller and not isinstance(error, Unauthenticated | Unavailable):
            database, route = request.app.state.database, f"{request.method} {self.path_format}"
            document = getattr(request.state, "document", None)
            fields = document if isinstance(document, dict) else request.path_params
            try:
                await run_in_threadpool(note_refusal, database, caller, route, error, fields)
            except RitsError as unlogged:
                error = unlogged
        return problems.refuse(error, caller and caller.mode)
