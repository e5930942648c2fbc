"""A stand-in for REDCap's API, with its traps. It is not REDCap.

The shapes of its replies, and the rights that each call needs, follow what the clients PyCap and
REDCapR send, expect and have recorded.
"""

import hashlib
import json
import re
import time
from collections import defaultdict
from dataclasses import dataclass, field
from urllib.parse import parse_qsl

from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route

TOKEN = "0123456789ABCDEF" * 2
EVENT, GROUP = "redcap_event_name", "redcap_data_access_group"
FORM, INSTANCE = "redcap_repeat_instrument", "redcap_repeat_instance"
RIGHTS = {"repeatingFormsEvents": "Project Design", "dag": "Data Access Groups", "log": "Logging"}


@dataclass
class Field:
    form: str
    type: str = "text"
    validation: str = ""
    choices: dict = field(default_factory=dict)
    annotation: str = ""


@dataclass
class Record:
    group: str = ""
    # By event, repeating form and instance, the last two blank where nothing repeats.
    rows: dict = field(default_factory=lambda: defaultdict(dict))


class Refusal(Exception):
    pass


class StandIn:
    def __init__(self, fields, events=None, repeating=(), groups=()):
        """`events` lists each event's forms. A repeating (event, form) with no form is an event."""
        self.fields, self.events = fields, events or {}
        self.repeating, self.groups = set(repeating), list(groups)
        self.project_id, self.missing_codes = 42, []
        self.records, self.deleted = {}, []
        self.rights = {"API Import", *RIGHTS.values()}
        self.hidden = set()  # fields that de-identified rights drop
        self.hashes_names = False  # as those rights do if the name is an identifier
        self.locked = set()  # records whose imports fail
        self.intercept = lambda form: None  # may give a response in place of the real one
        self.requests, self.times, self.limit, self.banned = [], [], 600, False
        self.app = Starlette(routes=[Route("/api/", self._api, methods=["POST"])])

    @property
    def record_id(self):
        return next(iter(self.fields))

    def save(self, name, event=None, instance=1, **values):
        """As a person does on a form. A checkbox is name___code."""
        record = self.records.setdefault(name, Record())
        for column, value in values.items():
            record.rows[self._row_key(event, self._form(column), instance)][column] = value

    def value(self, name, column, event=None, instance=1):
        key = self._row_key(event, self._form(column), instance)
        return self.records[name].rows.get(key, {}).get(column, "")

    def delete(self, name):
        del self.records[name]
        self.deleted.append(name)

    def rename(self, name, new_name):
        self.records[new_name] = self.records.pop(name)

    def next_name(self):
        """One more than the highest, so the name of the last record is used again once it goes."""
        return str(max((int(name) for name in self.records if name.isdigit()), default=0) + 1)

    def _form(self, column):
        name = column.partition("___")[0]
        return self.fields[name].form if name in self.fields else name.removesuffix("_complete")

    def _row_key(self, event, form, instance):
        if (event, form) in self.repeating:
            return event, form, instance
        return event, "", instance if (event, "") in self.repeating else ""

    async def _api(self, request):
        form = dict(parse_qsl((await request.body()).decode(), keep_blank_values=True))
        self.requests.append(form)
        self.times.append(now := time.monotonic())
        self.banned |= len(self.times) > self.limit and now - self.times[-self.limit - 1] < 60
        if self.banned or form.get("token") != TOKEN:
            return JSONResponse({"error": "You do not have permissions to use the API"}, 403)
        if response := self.intercept(form):
            return response
        right = "API Import" if "data" in form else RIGHTS.get(form["content"])
        if right and right not in self.rights:
            error = f"Insufficient user privileges: you must have '{right}' privileges"
            return JSONResponse({"error": error}, 403 if "data" in form else 400)
        try:
            return JSONResponse(self._answer(form))
        except Refusal as refusal:
            return JSONResponse({"error": str(refusal)}, 400)

    def _answer(self, form):
        match form["content"]:
            case "project":
                return self._project()
            case "metadata":
                return [_metadata(name, each) for name, each in self.fields.items()]
            case "formEventMapping" if self.events:
                pairs = [(event, name) for event, forms in self.events.items() for name in forms]
                return [{"arm_num": 1, "unique_event_name": e, "form": f} for e, f in pairs]
            case "repeatingFormsEvents" if self.repeating:
                return [
                    ({"event_name": event} if event else {}) | {"form_name": name or None}
                    for event, name in self.repeating
                ]
            case "dag":
                return [{"unique_group_name": group} for group in self.groups]
            case "log" if form["logtype"] == "record_delete":
                return [
                    {"action": f"Delete record {n}"} for n in self.deleted if n == form["record"]
                ]
            case "record":
                return (
                    self._import(json.loads(form["data"])) if "data" in form else self._export(form)
                )
        raise Refusal(f"You cannot export {form['content']} for this project")

    def _project(self):
        return {
            "project_id": self.project_id,
            "project_title": "Alopecia study",
            "is_longitudinal": int(bool(self.events)),
            "has_repeating_instruments_or_events": int(bool(self.repeating)),
            "missing_data_codes": " | ".join(f"{code}, No value" for code in self.missing_codes),
        }

    def _columns(self):
        """The exported columns of each field that can be asked for."""
        columns = {}
        for name, each in self.fields.items():
            codes = [re.sub(r"\W", "_", c.lower()) for c in [*each.choices, *self.missing_codes]]
            columns[name] = [f"{name}___{c}" for c in codes] if each.type == "checkbox" else [name]
            columns[f"{each.form}_complete"] = [f"{each.form}_complete"]
        return columns

    def _export(self, form):
        known = self._columns()
        fields = _listed(form, "fields", known) or known
        columns = [column for name in fields if name not in self.hidden for column in known[name]]
        events = _listed(form, "events", self.events) or self.events or [None]
        with_groups = self.groups and form.get("exportDataAccessGroups", "").lower() == "true"
        return [
            self._row(name, key, columns) | ({GROUP: record.group} if with_groups else {})
            for name in _listed(form, "records") or self.records
            if (record := self.records.get(name))
            for key in record.rows
            if key[0] in events
        ]

    def _row(self, name, key, columns):
        (event, repeated, instance), row = key, {}
        if self.events:
            row[EVENT] = event
        if self.repeating:
            row |= {FORM: repeated, INSTANCE: instance}
        for column in columns:
            form = self._form(column)
            is_here = self._row_key(event, form, instance) == key
            is_here &= not self.events or form in self.events[event]
            # Whether or not anyone has opened the form.
            is_zero = is_here and ("___" in column or column.endswith("_complete"))
            row[column] = self.records[name].rows[key].get(column, "0" if is_zero else "")
        if self.record_id in columns:
            hashed = hashlib.md5(name.encode()).hexdigest()
            row[self.record_id] = hashed if self.hashes_names else name
        return row

    def _import(self, rows):
        if not isinstance(rows, list):
            return {"count": 0}
        columns = {column for each in self._columns().values() for column in each}
        for row in rows:
            if row.get(EVENT) not in (self.events or [None]) or row.keys() - {*columns, EVENT}:
                raise Refusal("An event or a field was not found in the project")
            if row[self.record_id] in self.locked:
                raise Refusal(f"This record is locked: {row}")
        for row in rows:  # a name that is not there becomes a new record
            name, event = row.pop(self.record_id), row.pop(EVENT, None)
            self.save(name, event, **{column: value for column, value in row.items() if value})
        return {"count": len(rows)}


def _metadata(name, each):
    choices = " | ".join(f"{code}, {label}" for code, label in each.choices.items())
    return {
        "field_name": name,
        "form_name": each.form,
        "field_type": each.type,
        "select_choices_or_calculations": "[a] - [b]" if each.type == "calc" else choices,
        "text_validation_type_or_show_slider_number": each.validation,
        "field_annotation": each.annotation,
    }


def _listed(form, name, known=None):
    values = [value for key, value in form.items() if key.startswith(f"{name}[")]
    if known is not None and (wrong := set(values) - set(known)):
        raise Refusal(f"The following values in the parameter '{name}' are not valid: {wrong}")
    return values
