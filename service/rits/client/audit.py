"""The client's calls about the log, the trail and their exports."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, Literal

from rits.client.connection import Connection, not_from_rits
from rits.schemas.audit import LogItem, LogPage, TrailItem, TrailPage, Verification


class AuditCalls(Connection):
    def log(self, *, as_of: int | None = None) -> Iterator[LogItem]:
        after: int | None = 0
        while after is not None:
            page = self._get(LogPage, "/log", after=after, as_of=as_of)
            yield from page.items
            after, as_of = page.next, page.as_of

    def verify(self, receipts: Iterable[str] = ()) -> Verification:
        return self._post(Verification, "/verify", None, receipts=list(receipts))

    def export(self) -> bytes:
        response = self._send("GET", "/export")
        if b'"rits-bundle"' not in response.content[:100]:
            raise not_from_rits(response)
        return response.content

    def export_table(
        self,
        format: Literal["csv", "xpt"] = "csv",
        *,
        by_visit: bool = False,
        as_of: int | None = None,
    ) -> bytes:
        """A row for each participant or, `by_visit`, for each participant, endpoint and visit."""
        return self._download("/log", format=format, by_visit=by_visit or None, as_of=as_of)

    def trail(
        self,
        *,
        kinds: Iterable[str] = (),
        participant_id: str | None = None,
        key: str | None = None,
        user: str | None = None,
        since: str | date | None = None,
        until: str | date | None = None,
    ) -> Iterator[TrailItem]:
        wanted: dict[str, Any] = {"kind": list(kinds), "participant_id": participant_id}
        wanted |= {"key": key, "user": user, "since": since, "until": until}
        after: int | None = 0
        while after is not None:
            page = self._get(TrailPage, "/trail", after=after, **wanted)
            yield from page.items
            after = page.next
