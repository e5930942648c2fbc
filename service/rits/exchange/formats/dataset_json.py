"""CDISC Dataset-JSON: version 1.1, whole or a row to a line (NDJSON), and version 1.0."""

import json
import re
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any, TextIO

from rits.design.document import read_json
from rits.design.values import DECLARED, number_or_none
from rits.errors import Invalid
from rits.exchange.formats.grid import Grid, Row, Size, Unreadable
from rits.exchange.formats.sas_formats import shown_by
from rits.exchange.formats.source import PIECE, Text

_NUMERIC = ("integer", "decimal", "float", "double")
# NDJSON's rows follow its first line. In one JSON document, a comma would come between.
_BEFORE_ROWS = re.compile(r'"(rows|itemData)"\s*:\s*\[|\}[ \t\r]*\n\s*(?=\[)')
_BETWEEN_ROWS = re.compile(r"[\s,]*")
_LONGEST_HEAD = 8 * PIECE


def grid(text: Text) -> Grid:
    """The rows are passed over once, as the columns may be described after them."""
    with text.open() as file:
        document = _Document(file)
        size, found = Size(text.source), 0
        for found, _ in enumerate(document.rows(), start=1):  # noqa: B007
            size.add_row(1)
        try:
            about = _data_set(read_json(document.without_rows(), "file"))
            columns = about.get("columns") or about["items"]
            names: list[object] = [str(column["name"]) for column in columns]
        except (KeyError, TypeError, AttributeError, ValueError):
            message = "this JSON is not CDISC Dataset-JSON: expected a data set's columns and rows"
            raise Invalid.at("file", message) from None
    if (stated := about.get("records")) not in (None, found):
        raise Invalid.at("records", f"the file has {found} rows; it may be cut short", stated)
    return Grid([Row(0, names)], partial(_rows, text, list(map(_reader, columns))))


class _Document:
    """JSON whose rows are taken one at a time, as there may be too many to hold."""

    def __init__(self, file: TextIO) -> None:
        self._file, start = file, file.read(_LONGEST_HEAD)
        end = match.end() if (match := _BEFORE_ROWS.search(start)) else len(start)
        self._head, self._rest = start[:end], start[end:]

    def rows(self) -> Iterator[Any]:
        text, at, decode = self._rest, 0, json.JSONDecoder().raw_decode
        while True:
            if len(text) - at < PIECE and (more := self._file.read(PIECE)):
                text, at = text[at:] + more, 0
            at = gap.end() if (gap := _BETWEEN_ROWS.match(text, at)) else at
            if text[at : at + 1] in ("", "]"):
                self._rest = text[at:]
                return
            try:
                row, at = decode(text, at)
            except (ValueError, RecursionError):
                raise Invalid.at("file", "not valid JSON in a row; it may be cut short") from None
            yield row

    def without_rows(self) -> str:
        return self._head + self._rest + self._file.read(_LONGEST_HEAD)


def _data_set(document: Any) -> Any:
    if "columns" in document:
        return document
    [data_set] = (document.get("clinicalData") or document["referenceData"])[
        "itemGroupData"
    ].values()
    return data_set


def _rows(
    text: Text, readers: list[Callable[[object], object]], wanted: Collection[int]
) -> Iterator[Row]:
    size = Size(text.source)
    with text.open() as file:
        for number, cells in enumerate(_Document(file).rows(), start=1):
            size.add_row(len(readers))
            if not isinstance(cells, list) or len(cells) != len(readers):
                raise Invalid.at(f"row {number}", f"expected a list of {len(readers)} values")
            for index in wanted:
                cells[index] = readers[index](cells[index])
            yield Row(number, cells)


def _reader(column: Any) -> Callable[[object], object]:
    is_numeric = column.get("dataType", column.get("type")) in _NUMERIC
    shown = shown_by(str(column.get("displayFormat")))

    def read(value: object) -> object:
        if isinstance(value, list | dict):
            return Unreadable("expected one value, not a list or a mapping")
        # A decimal is sent as text, with a point whatever the design's `decimal` is.
        if is_numeric and isinstance(value, str):
            number = number_or_none(value, DECLARED["."])
            value = value if number is None else number
        return shown(value)

    return read
