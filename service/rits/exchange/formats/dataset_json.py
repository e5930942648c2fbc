"""CDISC Dataset-JSON: version 1.1, whole or a row to a line (NDJSON), and version 1.0."""

import json
import re
from typing import Any

from rits.design.document import read_json
from rits.design.values import DECLARED, number_or_none
from rits.errors import Invalid
from rits.exchange.formats.grid import MAX_FILE_ROWS, Grid, Row, Size, Unreadable
from rits.exchange.formats.sas import shown

_NUMERIC = ("integer", "decimal", "float", "double")
_FIRST_ROW = re.compile(r"\}[ \t\r]*\n\s*\[")  # in one JSON document, a comma would come between


def read(text: str) -> Grid:
    try:
        return _grid(*_parts(_document(text)))
    except (KeyError, TypeError, AttributeError, ValueError):
        message = "this JSON is not CDISC Dataset-JSON: expected one data set's columns and rows"
        raise Invalid.at("file", message) from None


def _document(text: str) -> Any:
    if not (match := _FIRST_ROW.search(text)):
        return read_json(text, "file")
    lines = text[match.end() - 1 :].replace("\r", "\n").split("\n")
    rows = ",".join(list(filter(str.strip, lines))[: MAX_FILE_ROWS + 1])
    try:
        return read_json(text[: match.start() + 1], "file") | {"rows": json.loads(f"[{rows}]")}
    except (json.JSONDecodeError, RecursionError):
        raise Invalid.at("file", "a row is not valid JSON; the file may be cut short") from None


def _parts(document: Any) -> tuple[Any, Any, Any]:
    """The columns, the rows, and how many rows the file says that it has."""
    if "columns" in document:
        return document["columns"], document.get("rows", []), document.get("records")
    data = document.get("clinicalData") or document["referenceData"]
    [data_set] = data["itemGroupData"].values()
    return data_set["items"], data_set["itemData"], data_set.get("records")


def _grid(columns: Any, records: Any, count: Any) -> Grid:
    numeric = [column.get("dataType", column.get("type")) in _NUMERIC for column in columns]
    styles = [str(column.get("displayFormat"))[:40].upper() for column in columns]
    rows, size = [Row(0, [str(column["name"]) for column in columns])], Size()
    size.add_row(len(columns))
    for number, cells in enumerate(records, start=1):
        size.add_row(len(columns))
        if not isinstance(cells, list) or len(cells) != len(columns):
            raise Invalid.at(f"row {number}", f"expected a list of {len(columns)} values")
        rows.append(Row(number, list(map(_cell, cells, numeric, styles))))
    if count not in (None, len(records)):
        raise Invalid.at("records", f"the file has {len(records)} rows; it may be cut short", count)
    return Grid(rows)


def _cell(value: object, numeric: bool, style: str) -> object:
    if isinstance(value, list | dict):
        return Unreadable("expected one value, not a list or a mapping")
    # A decimal is sent as text, with a point whatever the design's `decimal` is.
    if numeric and isinstance(value, str):
        number = number_or_none(value, DECLARED["."])
        value = value if number is None else number
    return shown(value, style)
