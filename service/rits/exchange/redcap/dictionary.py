"""What a REDCap project is: its id, fields, events, repeating forms and missing-data codes."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from rits.errors import Unavailable
from rits.exchange.redcap.api import Api, Row

GROUP = "redcap_data_access_group"

_YES_NO = {"1": "Yes", "0": "No"}
_FIXED_CHOICES = {"yesno": _YES_NO, "truefalse": {"1": "True", "0": "False"}}
_STATUSES = {"0": "Incomplete", "1": "Unverified", "2": "Complete"}


@dataclass(frozen=True)
class Field:
    """One column of an export. A checkbox field has one for each of its choices."""

    name: str  # as it is asked for, which for a checkbox is without ___code
    form: str  # blank for a column that every row has
    type: str
    validation: str = ""
    choices: dict[str, str] = field(default_factory=dict)  # labels by code
    missing_codes: frozenset[str] = frozenset()

    @property
    def is_free_text(self) -> bool:
        return self.type in ("text", "notes") and not self.validation

    @property
    def is_number(self) -> bool:
        return self.type == "slider" or self.validation.startswith(("number", "int", "float"))

    @property
    def is_date(self) -> bool:
        return self.validation.startswith("date")


@dataclass(frozen=True)
class Dictionary:
    project_id: str
    title: str
    record_id: str
    fields: dict[str, Field]  # by column
    forms: dict[str, set[str]]  # by event; empty in a classic project
    # Each (event, form) that repeats. No form means the whole event; None, that REDCap won't say.
    repeating: set[tuple[str | None, str]] | None

    def repeats(self, column: str, event: str | None) -> bool:
        """Whether this column's form is known to repeat on its own."""
        form = self.fields[column].form
        return bool(form) and (event, form) in (self.repeating or ())

    def events_with(self, columns: list[str]) -> list[str | None]:
        """The events in which all these columns can be filled in."""
        if not self.forms:
            return [None]
        needed = {self.fields[column].form for column in columns} - {""}
        return [event for event, forms in self.forms.items() if needed <= forms]


def checkbox_column(name: str, code: str) -> str:
    """The choice -99 of `race` is exported as race____99."""
    return f"{name}___{re.sub('[^a-z0-9]', '_', code.lower())}"


def read_dictionary(api: Api, with_groups: bool) -> Dictionary:
    try:
        info, metadata = api.table("project")[0], api.table("metadata")
        fields = dict(_columns(metadata, frozenset(_choices(info.get("missing_data_codes", "")))))
        record_id = metadata[0]["field_name"]
        fields[record_id] = Field(record_id, "", "text")
        fields[GROUP] = Field(GROUP, "", "group", choices=_groups(api) if with_groups else {})
        return Dictionary(
            project_id=info["project_id"],
            title=info.get("project_title", ""),
            record_id=record_id,
            fields=fields,
            forms=_forms(api) if info.get("is_longitudinal") == "1" else {},
            repeating=set()
            if info.get("has_repeating_instruments_or_events") == "0"
            else _repeating(api),
        )
    except LookupError as error:
        raise Unavailable(f"REDCap's description of the project is incomplete: {error}") from None


def _columns(metadata: list[Row], missing_codes: frozenset[str]) -> Iterator[tuple[str, Field]]:
    for row in metadata:
        each = _field(row, missing_codes)
        if each.type == "checkbox":
            for code in each.choices:
                yield checkbox_column(each.name, code), replace(each, choices=_YES_NO)
        elif each.type != "descriptive":
            yield each.name, each
        status = f"{each.form}_complete"
        yield status, Field(status, each.form, "status", choices=_STATUSES)


def _field(row: Row, missing_codes: frozenset[str]) -> Field:
    kind, tags = row.get("field_type", "text"), row.get("field_annotation", "").upper()
    validation = row.get("text_validation_type_or_show_slider_number", "") if kind == "text" else ""
    choices = _FIXED_CHOICES.get(kind, {})
    if kind in ("radio", "dropdown", "checkbox"):
        choices = _choices(row.get("select_choices_or_calculations", ""))
    if "@CALCTEXT" in tags or "@CALCDATE" in tags:
        kind = "calc"
    codes = frozenset() if "@NOMISSING" in tags else missing_codes.difference(choices)
    return Field(row["field_name"], row["form_name"], kind, validation, choices, codes)


def _choices(text: str) -> dict[str, str]:
    """From `1, Male | 2, Female`."""
    pairs = (choice.partition(",") for choice in re.split(r"\||\n|\\n", text))
    return {code.strip(): label.strip() for code, _, label in pairs if code.strip()}


def _forms(api: Api) -> dict[str, set[str]]:
    forms = defaultdict(set)
    for row in api.table("formEventMapping"):
        forms[row["unique_event_name"]].add(row["form"])
    return dict(forms)


def _repeating(api: Api) -> set[tuple[str | None, str]] | None:
    rows = api.optional_table("repeatingFormsEvents")
    return None if rows is None else {(r.get("event_name") or None, r["form_name"]) for r in rows}


def _groups(api: Api) -> dict[str, str]:
    rows = api.optional_table("dag") or []
    return {row["unique_group_name"]: row.get("data_access_group_name", "") for row in rows}
