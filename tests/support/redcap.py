"""A stand-in for REDCap's record API, with its traps. It is not REDCap."""

import json
import time
from urllib.parse import parse_qsl

from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route

TOKEN = "0123456789ABCDEF" * 2
EVENT = "redcap_event_name"


class Refusal(Exception):
    pass


class StandIn:
    def __init__(self, fields, events=()):
        self.fields, self.events = ["record_id", *fields], list(events)
        self.rows, self.groups = {}, {}  # by (record, event), and by record
        self.hidden = set()  # fields that de-identified rights drop
        self.failing = set()  # records whose imports fail
        self.before_import = lambda: None
        self.times, self.limit, self.banned = [], 600, False
        self.app = Starlette(routes=[Route("/api/", self._api, methods=["POST"])])

    def save(self, record, event=None, **values):
        self.rows.setdefault((record, event), {}).update(values)

    def value(self, record, field, event=None):
        return self.rows.get((record, event), {}).get(field, "")

    async def _api(self, request):
        form = dict(parse_qsl((await request.body()).decode(), keep_blank_values=True))
        self.times.append(now := time.monotonic())
        self.banned |= sum(now - earlier < 60 for earlier in self.times) > self.limit
        if self.banned or form.get("token") != TOKEN:
            return JSONResponse({"error": "You do not have permissions to use the API"}, 403)
        try:
            return JSONResponse(self._answer(form))
        except Refusal as refusal:
            return JSONResponse({"error": str(refusal)}, 400)

    def _answer(self, form):
        if form["content"] == "metadata":
            return [{"field_name": name, "form_name": "form"} for name in self.fields]
        if form["content"] == "formEventMapping" and self.events:
            return [{"unique_event_name": event, "form": "form"} for event in self.events]
        if (form["content"], form.get("format"), form.get("type", "flat")) != (
            "record",
            "json",
            "flat",
        ):
            raise Refusal("Not available in this project")
        return self._import(json.loads(form["data"])) if "data" in form else self._export(form)

    def _export(self, form):
        def listed(name, known=None):
            values = [value for key, value in form.items() if key.startswith(f"{name}[")]
            if known is not None and (wrong := set(values) - set(known)):
                raise Refusal(
                    f"The following values in the parameter '{name}' are not valid: {wrong}"
                )
            return values

        names = {field: field.partition("___")[0] for field in self.fields}
        wanted = listed("fields", names.values()) or names.values()
        fields = [
            field for field, name in names.items() if name in wanted and name not in self.hidden
        ]
        records, events, rows = listed("records"), listed("events", self.events), []
        for (record, event), values in self.rows.items():
            if record in (records or [record]) and event in (events or [event]):
                values = values | {"record_id": record}
                rows.append({f: values.get(f, "0" if "___" in f else "") for f in fields})
                if self.events:
                    rows[-1][EVENT] = event
                if self.groups and form.get("exportDataAccessGroups", "").lower() == "true":
                    rows[-1]["redcap_data_access_group"] = self.groups.get(record, "")
        return rows

    def _import(self, rows):
        self.before_import()
        if not isinstance(rows, list):
            return {"count": 0}
        for row in rows:
            if row.get(EVENT) not in (self.events or [None]) or row.keys() - {*self.fields, EVENT}:
                raise Refusal("An event or a field was not found in the project")
            if row["record_id"] in self.failing:
                raise Refusal(f"This record is locked: {row}")
        for row in rows:
            self.save(
                row.pop("record_id"), row.pop(EVENT, None), **{f: v for f, v in row.items() if v}
            )
        return {"count": len(rows)}
