"""Calls to REDCap's API, at a pace that stays under its rate limit."""

import json
import re
import time
from typing import Any

import httpx

from rits.client.connection import trusted_certificates
from rits.errors import Forbidden, Invalid, RitsError, Unavailable, printable
from rits.exchange.redcap.mapping import Redcap

Row = dict[str, str]

_COMMON = {"format": "json", "type": "flat", "returnFormat": "json"}
_REFUSALS = {400: Invalid, 401: Forbidden, 403: Forbidden, 429: Forbidden}
_QUOTED = 300  # characters of a reply


class Api:
    def __init__(self, settings: Redcap, token: str) -> None:
        self._url, self._token = settings.url, token
        self._http = httpx.Client(timeout=settings.timeout, verify=trusted_certificates())
        self._gap = 60 / settings.requests_per_minute
        # The first request waits too, so that runs started back to back keep the pace.
        self._last = time.monotonic()

    def close(self) -> None:
        self._http.close()

    def table(self, content: str, **form: str) -> list[Row]:
        """A reply's rows. Versions differ in which values are numbers or null, so all are text."""
        reply = self.call(content, **form)
        rows = [reply] if content == "project" and isinstance(reply, dict) else reply
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            raise Unavailable(f"REDCap's reply to content={content} is not a table.")
        return [{k: "" if v is None else str(v).strip() for k, v in row.items()} for row in rows]

    def optional_table(self, content: str, **form: str) -> list[Row] | None:
        """None if REDCap refuses, as it does when the token lacks the right that this needs."""
        try:
            return self.table(content, **form)
        except (Invalid, Forbidden):
            return None

    def call(self, content: str, **form: str) -> Any:
        response = self._post(_COMMON | form | {"content": content, "token": self._token})
        try:
            reply = json.loads(response.content, strict=False)
        except (ValueError, RecursionError):
            reply = None
        error = reply.get("error") if isinstance(reply, dict) else None
        if response.is_success and reply is not None and error is None:
            return reply
        raise self._failure(response, error)

    def _post(self, form: dict[str, str]) -> httpx.Response:
        time.sleep(max(0, self._last + self._gap - time.monotonic()))
        try:
            return self._http.post(self._url, data=form)
        except httpx.DecodingError as error:
            raise Unavailable(f"REDCap's reply could not be decoded: {error}") from None
        except (httpx.RequestError, httpx.InvalidURL, UnicodeError) as error:
            raise Unavailable(
                f"No reply from REDCap: {error!r}. {_remedy(error)}".strip()
            ) from None
        finally:
            self._last = time.monotonic()

    def _failure(self, response: httpx.Response, error: object) -> RitsError:
        kind = _REFUSALS.get(response.status_code, Unavailable)
        if error is not None:
            kind, cause = Invalid if response.is_success else kind, str(error)
        elif response.has_redirect_location:
            cause = f"it has moved to {response.headers['location']}; check redcap.url"
        else:
            cause = _describe(response.content)
        cause = printable(" ".join(cause.replace(self._token, "…").split())[:_QUOTED])
        return kind(f"REDCap answered {response.status_code}: {cause}")


def _describe(body: bytes) -> str:
    """What a reply that is not JSON says, short of any records that it holds."""
    text = body[:10_000].decode("utf-8-sig", errors="replace").strip()
    if title := re.search(r"<title>([^<]*)", text, re.IGNORECASE):
        return f"a web page titled {title[1].strip()!r}, not JSON; check redcap.url"
    if words := re.sub(r"<[^<>]*>", " ", re.split(r"[\[{]", text)[0]).strip():
        return f"not JSON, but {words}"
    return "JSON that is cut short or not in UTF-8" if text else "an empty reply"


def _remedy(error: Exception) -> str:
    if isinstance(error, httpx.ReadTimeout):
        return "Lower redcap.batch_size, or raise redcap.timeout."
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return "Add its certificate authority to the system's trust store, or set SSL_CERT_FILE."
    return ""
