"""Reading a request's body within the stated limits."""

from typing import Any

from fastapi import Request

from rits.design.document import read_document, read_json
from rits.errors import Invalid, TooLarge
from rits.exchange.formats.grid import TOO_LONG

MAX_BODY = 256 * 1024
_UPLOADS = ("/import", "/kits/import", "/page/import/check", "/page/supply/import/check")
LARGER = dict.fromkeys(_UPLOADS, 16 * 2**20) | {"/verify": 4 * 2**20}


async def read_body(request: Request) -> bytes:
    limit = LARGER.get(path := request.scope["route"].path, MAX_BODY)
    declared = request.headers.get("content-length", "")
    size = limit + 1 if declared.isdecimal() and int(declared) > limit else 0
    chunks = []
    while size <= limit:
        message = await request.receive()
        if message["type"] == "http.disconnect":
            raise Invalid.at("body", "the connection closed before it ended")
        chunks.append(message.get("body", b""))
        size += len(chunks[-1])
        if size <= limit and not message.get("more_body"):
            return b"".join(chunks)
    raise TooLarge.at(
        "body", f"expected at most {limit} bytes" + f"; {TOO_LONG}" * (path in _UPLOADS)
    )


def parse_body(request: Request, content: bytes) -> Any:
    """Stricter than FastAPI's reader: a duplicate key or deep nesting is refused."""
    if not content:
        raise Invalid.at("body", "required, but not given")
    is_yaml = "yaml" in request.headers.get("content-type", "")
    return read_document(content) if is_yaml else read_json(content)


class ReadRequest(Request):
    """A request whose body is in hand."""

    def __init__(self, request: Request, content: bytes, document: Any) -> None:
        self._content, self._document = content, document
        # Whatever the caller called it (curl says it is a form), FastAPI is to take it as parsed.
        others = [each for each in request.headers.raw if each[0] != b"content-type"]
        headers = [*others, (b"content-type", b"application/json")]
        super().__init__({**request.scope, "headers": headers}, request.receive)

    async def body(self) -> bytes:
        return self._content

    async def json(self) -> Any:
        return self._document
