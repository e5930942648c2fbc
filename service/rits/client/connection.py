"""Sending a call until it is answered, without doing anything twice."""

import json
import random
import ssl
import threading
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from email.utils import parsedate_to_datetime
from functools import cache
from typing import Any, Self, SupportsFloat, TypeVar
from urllib.parse import quote

import httpx
from pydantic import ValidationError

from rits import errors
from rits.schemas.base import Reply

ReplyT = TypeVar("ReplyT", bound=Reply)

_KEY = "Idempotency-Key"
_RECEIPT = b"X-Rits-Receipt"
_LONGEST_WAIT = 30.0  # seconds
_TOO_MANY_REQUESTS = 429
# Version 0.1 ignores the key, and would log these again. What else it has is safe to repeat.
_NEED_THE_KEY = ("/decisions", "/unblind")


@cache
def trusted_certificates() -> ssl.SSLContext:
    """Those that httpx trusts, and the system's, which is where a hospital puts its own."""
    context = httpx.create_ssl_context()
    context.load_default_certs()
    return context


class Connection:
    def __init__(
        self,
        url: str,
        key: str,
        *,
        user: str | None = None,
        timeout: float = 30,
        retries: int = 4,
        receipt: str | None = None,
    ) -> None:
        headers = {b"Authorization": f"Bearer {key.strip()}".encode()}
        if user:
            headers[b"X-Rits-User"] = user.strip().encode()
        self._http = httpx.Client(
            base_url=url, headers=headers, timeout=timeout, verify=trusted_certificates()
        )
        self._retries = retries
        self.receipt = receipt
        self._keeping = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def _get(self, reply: type[ReplyT], path: str, /, **query: Any) -> ReplyT:
        return self._read(reply, self._send("GET", path, params=_given(query)))

    def _download(self, path: str, **query: Any) -> bytes:
        return self._send("GET", path, params=_given(query)).content

    def _post(self, reply: type[ReplyT], path: str, key: str | None, /, **body: Any) -> ReplyT:
        # httpx would raise on NaN by itself; the server's refusal names the field.
        content = json.dumps(_given(body), default=_plain)
        headers = _keyed(key) | {b"Content-Type": b"application/json"}
        return self._read(reply, self._send("POST", path, content=content, headers=headers))

    def _upload(
        self, reply: type[ReplyT], path: str, key: str | None, content: bytes, **query: Any
    ) -> ReplyT:
        request = {"content": content, "params": _given(query), "headers": _keyed(key)}
        return self._read(reply, self._send("POST", path, **request))

    def _read(self, model: type[ReplyT], response: httpx.Response) -> ReplyT:
        try:
            reply = model.model_validate_json(response.content)
        except ValidationError:  # its message would quote the reply, and perhaps an arm
            raise not_from_rits(response) from None
        if given := getattr(reply, "receipt", None):
            with self._keeping:
                self.receipt = max(self.receipt or given, given, key=_place_in_log)
        return reply

    def _send(self, method: str, path: str, **request: Any) -> httpx.Response:
        if self.receipt:
            request["headers"] = request.get("headers", {}) | {_RECEIPT: self.receipt.encode()}
        attempt = 0
        while True:
            wait = 0.25 * 2**attempt * random.uniform(0.5, 1)
            try:
                response = self._http.request(method, path, **request)
            except httpx.RequestError as error:
                failure = errors.Unavailable(f"No reply from {self._http.base_url}: {error!r}")
                may_be_done = not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
            else:
                if response.is_success:
                    return response
                if not isinstance(refusal := _refusal(response), errors.Unavailable):
                    raise refusal
                failure, wait = refusal, max(wait, _asked_wait(response))
                may_be_done = response.status_code != _TOO_MANY_REQUESTS
            if attempt >= self._retries:
                raise failure
            time.sleep(min(wait, _LONGEST_WAIT))
            if may_be_done and path in _NEED_THE_KEY and not self._server_honours_keys():
                raise failure
            attempt += 1

    def _server_honours_keys(self) -> bool:
        """One that does sends the key back."""
        return _KEY in self._send("GET", "/trial", headers=_keyed(None)).headers


def _keyed(key: str | None) -> dict[bytes, bytes]:
    return {_KEY.encode(): (key or str(uuid.uuid4())).encode()}


def in_path(name: str) -> str:
    # Dots too, or an id such as ".." would be taken for part of the path.
    return quote(name, safe="").replace(".", "%2E")


def as_pairs(columns: Mapping[str, str] | None) -> list[str]:
    return [f"{name}={column}" for name, column in (columns or {}).items()]


def _plain(value: Any) -> object:
    """Dates, decimals, NumPy's numbers, and any mapping or collection."""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, SupportsFloat):
        return float(value)
    return dict(value) if isinstance(value, Mapping) else list(value)


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _asked_wait(response: httpx.Response) -> float:
    """Retry-After is a number of seconds, or a date."""
    asked = response.headers.get("Retry-After", "")
    if asked.isdecimal():
        return float(asked)
    with suppress(ValueError, OverflowError):
        return parsedate_to_datetime(asked).timestamp() - time.time()
    return 0


def not_from_rits(response: httpx.Response) -> errors.Unavailable:
    kind = response.headers.get("Content-Type", "no content type")
    return errors.Unavailable(
        f"{response.url.host} answered {response.status_code} ({errors.printable(kind)}), but not "
        "with a reply that this client can read. Check the address, and any proxy before it."
    )


def _place_in_log(receipt: str) -> int:
    number = receipt.partition(":")[0]
    return int(number) if number.isdecimal() else 0


def _refusal(response: httpx.Response) -> errors.RitsError:
    status = response.status_code
    status = 503 if status in (_TOO_MANY_REQUESTS, 502, 504) else status
    kinds = [kind for kind in errors.every_kind() if kind.status == status] or [errors.RitsError]
    try:
        problem = response.json()
        kind = next((kind for kind in kinds if kind.code == problem["code"]), kinds[0])
        faults = (
            errors.Fault(each["field"], each["message"], each["received"], each.get("line"))
            for each in problem["errors"]
        )
        return kind(problem["detail"], *faults)
    except (KeyError, TypeError, ValueError):  # a proxy's own page
        return kinds[0](f"HTTP {response.status_code} from {response.url.host}")
