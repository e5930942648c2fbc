"""The Idempotency-Key header. The commands keep the replies; this only reads the request."""

import hashlib
import json
import re
from typing import Any

from fastapi import Request, Response

from rits.errors import Invalid
from rits.trial.domain.roles import RequestKey
from rits.trial.persistence.replies import Repeated

NAME = "Idempotency-Key"
_LONGEST = 255
_VALID = re.compile(f"[ -~]{{1,{_LONGEST}}}")
_QUOTED = re.compile(r'"((?:[^"\\]|\\["\\])+)"')
_CANONICAL = json.JSONEncoder(sort_keys=True, check_circular=False)

PARAMETER = {
    "name": NAME,
    "in": "header",
    "description": "Any text that is new for each request, such as a UUID. The same request with "
    "the same key changes nothing, and gets the first reply again with status 200.",
    "schema": {"type": "string", "maxLength": _LONGEST},
}


def request_key(request: Request, content: bytes, document: Any) -> RequestKey | None:
    """A JSON body is the same request however it is spaced or its keys are ordered."""
    if request.method != "POST" or not (sent := request.headers.get(NAME, "").strip()):
        return None
    if not _VALID.fullmatch(key := _unquoted(sent)):
        raise Invalid.at(NAME, f"expected at most {_LONGEST} printable ASCII characters", key)
    body = content if document is None else _CANONICAL.encode(document).encode()
    parts = (request.scope["path"].encode(errors="replace"), request.scope["query_string"], body)
    fingerprint = hashlib.sha256(b"\n".join(parts)).hexdigest()
    return RequestKey(key, fingerprint, None if sent == key else sent)


def _unquoted(key: str) -> str:
    """The IETF's draft writes the key as a quoted string, and most clients write it bare."""
    quoted = _QUOTED.fullmatch(key)
    return re.sub(r"\\(.)", r"\1", quoted[1]) if quoted else key


def first_reply(repeated: Repeated) -> Response:
    headers = {"Idempotent-Replayed": "true"}
    return Response(repeated.reply, headers=headers, media_type="application/json")


def echo(request: Request, response: Response) -> None:
    """So that a client can tell that this server honours the key, and a retry is safe."""
    if _VALID.fullmatch(key := request.headers.get(NAME, "")):
        response.raw_headers.append((b"idempotency-key", key.encode()))
