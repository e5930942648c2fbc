"""REDCap's API, at a pace that stays under its rate limit."""

import json
import time
from collections import defaultdict
from collections.abc import Collection
from typing import Any

import httpx

from rits.design.values import is_blank
from rits.errors import Forbidden, Invalid, Unavailable
from rits.exchange.redcap.mapping import Mapping, Place

EVENT, GROUP = "redcap_event_name", "redcap_data_access_group"


class Record:
    """One record's rows: one for each event, and for each repeat of an instrument."""

    def __init__(self, name: str, rows: list[dict[str, Any]]) -> None:
        self.name, self._rows = name, rows

    def get(self, field: str | None, event: str | None) -> str:
        rows = [row for row in self._rows if row.get(EVENT) == event]
        values = {str(row[field]).strip() for row in rows if field and not is_blank(row[field])}
        if len(values) > 1:
            raise Invalid.at(str(field), "its repeated instances hold different values")
        return values.pop() if values else ""


class Project:
    def __init__(self, mapping: Mapping, token: str) -> None:
        self._mapping, self._token = mapping, token
        self._http = httpx.Client(timeout=60)
        self._gap = 60 / mapping.redcap.requests_per_minute
        # The first request waits too, so that runs started back to back keep the pace.
        self._last = time.monotonic()

    def close(self) -> None:
        self._http.close()

    def export(self, names: Collection[str] = ()) -> list[Record]:
        """These records, or all of them."""
        places, id_field = list(self._mapping.places()), self._mapping.redcap.record_id
        # A checkbox is asked for by its name, and comes back as name___code.
        fields = {place.field.partition("___")[0] for place in places} - {GROUP} | {id_field}
        lists = {"fields": fields, "events": {p.event for p in places if p.event}, "records": names}
        form = {
            f"{name}[{index}]": value
            for name, values in lists.items()
            for index, value in enumerate(sorted(values))
        }
        rows = self._call(form | {"exportDataAccessGroups": "true"})
        if not isinstance(rows, list):
            raise Unavailable("REDCap's reply is not a list of records.")
        by_name = defaultdict(list)
        for row in rows:
            _require_places(row, [Place(id_field, row.get(EVENT)), *places])
            by_name[str(row[id_field])].append(row)
        return [Record(name, its_rows) for name, its_rows in by_name.items()]

    def write(self, record: str, values: dict[str, str]) -> None:
        row = {self._mapping.redcap.record_id: record, **values}
        if self._mapping.write_event:
            row[EVENT] = self._mapping.write_event
        # A bare object, not in an array, would silently import nothing.
        reply = self._call({"data": json.dumps([row]), "overwriteBehavior": "normal"})
        if not isinstance(reply, dict) or str(reply.get("count")) != "1":
            raise Unavailable("REDCap did not save the record.")

    def _call(self, form: dict[str, str]) -> Any:
        time.sleep(max(0, self._last + self._gap - time.monotonic()))
        common = {"content": "record", "format": "json", "type": "flat", "returnFormat": "json"}
        try:
            response = self._http.post(
                self._mapping.redcap.url, data=common | form | {"token": self._token}
            )
        except httpx.TransportError as error:
            raise Unavailable(f"No reply from REDCap: {error!r}") from None
        finally:
            self._last = time.monotonic()
        try:
            reply = response.json()
        except ValueError:
            reply = None
        if response.is_success and reply is not None:
            return reply
        said = f": {reply['error']}" if isinstance(reply, dict) and "error" in reply else "."
        kinds = {400: Invalid, 401: Forbidden, 403: Forbidden, 429: Forbidden}
        message = f"REDCap answered {response.status_code}{said}".replace(self._token, "…")
        raise kinds.get(response.status_code, Unavailable)(message)


def _require_places(row: dict[str, Any], places: list[Place]) -> None:
    for field, event in places:
        if field not in row:
            raise Invalid.at(
                field,
                "REDCap left this field out; check its name, and that the token has full export "
                "rights (de-identified rights drop fields without a word)",
            )
        if EVENT in row and event is None:
            raise Invalid.at(field, "the project is longitudinal, so the mapping needs its event")
