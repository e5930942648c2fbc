"""A typed client for the HTTP API. A refusal raises the matching class from `rits.errors`."""

import json
import random
import time
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any, Literal, Self, SupportsFloat, TypeVar
from urllib.parse import quote

import httpx

from rits import errors
from rits.design import EndpointName
from rits.schemas.audit import LogItem, LogPage, Verification
from rits.schemas.base import Reply
from rits.schemas.imports import Imported
from rits.schemas.looks import History, Look
from rits.schemas.participants import (
    Allocation,
    Corrected,
    Overdue,
    ParticipantView,
    Recorded,
    Roster,
    Unblinded,
)
from rits.schemas.terms import Action, Disposition
from rits.schemas.trials import About, Decided

__all__ = ["Client"]

Value = SupportsFloat | str | None
ReplyT = TypeVar("ReplyT", bound=Reply)

_LONGEST_WAIT = 30.0  # seconds


class Client:
    """One key's connection to a server. `user` names the person on whose behalf it calls.

    A call that is safe to repeat is sent again, up to `retries` times, after a lost reply or a
    502, 503 or 504. `decide` and `unblind` are sent again only if they never reached the server.
    """

    def __init__(
        self, url: str, key: str, *, user: str | None = None, timeout: float = 30, retries: int = 4
    ) -> None:
        headers = {b"Authorization": f"Bearer {key.strip()}".encode()}
        if user:
            headers[b"X-Rits-User"] = user.strip().encode()
        self._http = httpx.Client(base_url=url, headers=headers, timeout=timeout)
        self._retries = retries

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def trial(self) -> About:
        return self._get(About, "/trial")

    def randomize(
        self,
        participant_id: str,
        covariates: Mapping[str, Value] | None = None,
        *,
        site: str | None = None,
    ) -> Allocation:
        body = {"covariates": dict(covariates or {}), "site": site}
        return self._post(Allocation, "/randomize", participant_id=participant_id, **body)

    def outcome(
        self,
        participant_id: str,
        *,
        efficacy: Value = None,
        safety: Value = None,
        missing: Iterable[EndpointName] = (),
        reason: str | None = None,
        observed_at: str | date | None = None,
    ) -> Recorded:
        body: dict[str, Any] = {"efficacy": efficacy, "safety": safety, "missing": list(missing)}
        body |= {"reason": reason, "observed_at": observed_at}
        return self._post(Recorded, "/outcome", participant_id=participant_id, **body)

    def retract(
        self, participant_id: str, endpoints: Iterable[EndpointName], *, reason: str
    ) -> Recorded:
        body = {"endpoints": list(endpoints), "reason": reason}
        return self._post(Recorded, "/outcome/retract", participant_id=participant_id, **body)

    def correct_covariates(
        self, participant_id: str, covariates: Mapping[str, Value], *, reason: str
    ) -> Corrected:
        body = {"covariates": dict(covariates), "reason": reason}
        return self._post(Corrected, "/covariates", participant_id=participant_id, **body)

    def set_disposition(
        self, participant_id: str, disposition: Disposition, *, reason: str
    ) -> Corrected:
        body = {"disposition": disposition, "reason": reason}
        return self._post(Corrected, "/disposition", participant_id=participant_id, **body)

    def import_results(
        self,
        content: bytes,
        *,
        columns: Mapping[str, str] | None = None,
        reason: str | None = None,
        dry_run: bool = False,
        encoding: str | None = None,
        sheet: str | None = None,
        decimal: Literal[".", ","] | None = None,
    ) -> Imported:
        query = {"map": [f"{name}={column}" for name, column in (columns or {}).items()]}
        options = {"reason": reason, "encoding": encoding, "sheet": sheet, "decimal": decimal}
        params = _given(query | options | {"dry_run": dry_run})
        reply = self._send("POST", "/import", content=content, params=params)
        return Imported.model_validate_json(reply.content)

    def participant(self, participant_id: str) -> ParticipantView:
        # Dots too, or an id such as ".." would be taken for part of the path.
        escaped = quote(participant_id, safe="").replace(".", "%2E")
        return self._get(ParticipantView, f"/participants/{escaped}")

    def participants(self) -> Iterator[ParticipantView]:
        after: int | None = 0
        while after is not None:
            page = self._get(Roster, "/participants", after=after)
            yield from page.items
            after = page.next

    def overdue(self) -> Overdue:
        return self._get(Overdue, "/overdue")

    def unblind(self, participant_id: str, *, reason: str) -> Unblinded:
        return self._post(Unblinded, "/unblind", participant_id=participant_id, reason=reason)

    def monitor(self, *, as_of: int | None = None) -> Look:
        return self._get(Look, "/monitor", as_of=as_of)

    def history(self, *, points: int | None = None) -> History:
        return self._get(History, "/monitor/history", points=points)

    def decide(
        self,
        action: Action,
        *,
        reason: str,
        arm: str | None = None,
        participant_id: str | None = None,
    ) -> Decided:
        body = {"reason": reason, "arm": arm, "participant_id": participant_id}
        return self._post(Decided, "/decisions", action=action, **body)

    def log(self, *, as_of: int | None = None) -> Iterator[LogItem]:
        after: int | None = 0
        while after is not None:
            page = self._get(LogPage, "/log", after=after, as_of=as_of)
            yield from page.items
            after, as_of = page.next, page.as_of

    def verify(self, receipts: Iterable[str] = ()) -> Verification:
        return self._post(Verification, "/verify", receipts=list(receipts))

    def export(self) -> bytes:
        return self._send("GET", "/export").content

    def _get(self, reply: type[ReplyT], path: str, **query: Any) -> ReplyT:
        return reply.model_validate_json(self._send("GET", path, params=_given(query)).content)

    def _post(self, reply: type[ReplyT], path: str, **body: Any) -> ReplyT:
        # httpx would raise on NaN by itself; the server's refusal names the field.
        content = json.dumps(_given(body), default=_plain)
        headers = {"Content-Type": "application/json"}
        response = self._send("POST", path, content=content, headers=headers)
        return reply.model_validate_json(response.content)

    def _send(self, method: str, path: str, **content: Any) -> httpx.Response:
        repeatable = path not in ("/decisions", "/unblind")
        attempt = 0
        while True:
            wait = 0.25 * 2**attempt * random.uniform(0.5, 1)
            try:
                response = self._http.request(method, path, **content)
            except httpx.TransportError as error:
                failure = errors.Unavailable(f"No reply from {self._http.base_url}: {error!r}")
                again = repeatable or isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
            else:
                if response.is_success:
                    return response
                refusal = _refusal(response)
                if not isinstance(refusal, errors.Unavailable):
                    raise refusal
                failure, again = refusal, repeatable
                if (asked := response.headers.get("Retry-After", "")).isdigit():
                    wait = max(wait, int(asked))
            if not again or attempt >= self._retries:
                raise failure
            time.sleep(min(wait, _LONGEST_WAIT))
            attempt += 1


def _plain(value: Any) -> str | float:
    """Dates, decimals and NumPy's numbers."""
    return value.isoformat() if isinstance(value, date) else float(value)


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _refusal(response: httpx.Response) -> errors.RitsError:
    status = 503 if response.status_code in (502, 504) else response.status_code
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
