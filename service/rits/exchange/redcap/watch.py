"""Running the bridge for good: by polling, and sooner when a Data Entry Trigger gives a hint."""

import hmac
import threading
import time
from collections.abc import Iterator
from urllib.parse import parse_qs

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from rits.exchange.redcap.bridge import Bridge
from rits.exchange.redcap.outcome import Outcome

_MOST_HINTS = 200
_MOST_BYTES = 16_384


class Hints:
    """Records to read again. However many triggers come, the next pass reads them together."""

    def __init__(self) -> None:
        self._names: set[str] = set()
        self._changed = threading.Condition()

    def add(self, name: str) -> None:
        with self._changed:
            if len(self._names) < _MOST_HINTS:  # the next poll finds the rest
                self._names.add(name)
            self._changed.notify()

    def take(self, timeout: float) -> set[str]:
        with self._changed:
            self._changed.wait_for(lambda: self._names, timeout)
            names, self._names = self._names, set()
            return names


def watch(bridge: Bridge, hints: Hints, every: float) -> Iterator[Outcome]:
    """Triggers are sent once and not at all for imports, so the polls go on regardless."""
    while True:
        yield (outcome := bridge.sync())
        next_poll = time.monotonic() + every
        while (left := next_poll - time.monotonic()) > 0:
            if outcome.stopped:
                time.sleep(left)  # a server that refuses is not asked again at every trigger
            elif names := hints.take(left):
                yield (outcome := bridge.sync(names))


def trigger_app(hints: Hints, secret: str, project_id: str | None) -> Starlette:
    """A trigger is unsigned, so only the record's name is taken from it, never its URL."""

    async def trigger(request: Request) -> Response:
        if not hmac.compare_digest(request.path_params["secret"].encode(), secret.encode()):
            return PlainTextResponse("Not Found", 404)
        form = parse_qs((await request.body()).decode(errors="replace"))
        if project_id is not None and form.get("project_id") != [project_id]:
            return PlainTextResponse("project_id: not the project in the mapping", 422)
        if "record" not in form:
            return PlainTextResponse("record: required, but not given", 422)
        hints.add(form["record"][0])
        return PlainTextResponse("Accepted", 202)

    route = Route("/trigger/{secret}", trigger, methods=["POST"], max_body_size=_MOST_BYTES)
    return Starlette(routes=[route])
