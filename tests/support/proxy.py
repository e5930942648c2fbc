"""A proxy on loopback that mishandles the first calls through it."""

from contextlib import contextmanager

import httpx
from starlette.requests import Request
from starlette.responses import Response

from tests.support.servers import in_thread

LOSE_THE_REPLY = Response("Bad Gateway", 502)  # the call itself is carried out


@contextmanager
def proxy(server, *first_replies):
    """Yields its address, and a list of the requests that it has had."""
    calls, replies = [], list(first_replies)

    async def forward(request):
        async with httpx.AsyncClient(base_url=server, timeout=60, verify=False) as http:
            reply = await http.request(
                request.method,
                request.url.path,
                params=request.url.query,
                headers=request.headers.raw,
                content=await request.body(),
            )
        return Response(reply.content, reply.status_code, reply.headers)

    async def app(scope, receive, send):
        if scope["type"] == "http":
            calls.append(request := Request(scope, receive))
            reply = replies.pop(0) if replies else await forward(request)
            if reply is LOSE_THE_REPLY:
                await forward(request)
            await reply(scope, receive, send)

    with in_thread(app) as url:
        yield url, calls
