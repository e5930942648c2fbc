"""Around every request: its id, its headers, its log line and its metrics."""

import asyncio
import re
import secrets
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rits.api import metrics, problems
from rits.api.logs import logger, request_id
from rits.errors import RitsError, Unavailable

_CALLERS_ID = re.compile(rb"[A-Za-z0-9._-]{1,40}")  # too short to be a key
_METHODS = ("GET", "POST", "HEAD")
_STOPPED = (
    "The server was stopped before it could answer, so this request may or may not have taken "
    "effect. Send the same request again."
)
_HEADERS = [
    (b"cache-control", b"no-store"),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
]


class Observe:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        started, status = time.perf_counter(), 0
        given = next((value for name, value in scope["headers"] if name == b"x-request-id"), b"")
        this_id = given.decode() if _CALLERS_ID.fullmatch(given) else secrets.token_hex(8)
        request_id.set(this_id)

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = [*_HEADERS, (b"x-request-id", this_id.encode())]
                message["headers"] = [*message["headers"], *marks]
            await send(message)

        try:
            await self.app(scope, receive, send_marked)
        except asyncio.CancelledError:  # uvicorn's time for shutting down is over; it would say 500
            if not status:
                await problems.refuse(Unavailable(_STOPPED))(scope, receive, send_marked)
            raise
        except Exception:
            logger.exception("unexpected error")
            if not status:
                error = RitsError(f"An unexpected error; it is in the server's log as {this_id}.")
                await problems.refuse(error)(scope, receive, send_marked)
        # The template, not the path: a path can hold a participant's id.
        route = getattr(scope.get("route"), "path_format", "other")
        method = scope["method"] if scope["method"] in _METHODS else "other"
        seconds = time.perf_counter() - started
        metrics.count(method, route, status, seconds)
        fields = {"method": method, "route": route, "status": status, "ms": round(seconds * 1e3, 2)}
        logger.info("request", extra={"fields": fields})
