"""A file's bytes as grids of cells: one for each delimiter or sheet that it might be read by."""

import csv
import io
import math
import re
import tempfile
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from rits.design.document import decode
from rits.errors import Invalid, TooLarge
from rits.exchange.extras import sas_library
from rits.exchange.safe_csv import unguard

MAX_ROWS = 20_000
MAX_CELLS = 4_000_000
_MAX_UNZIPPED = 200 * 2**20


class Row(NamedTuple):
    line: int
    cells: list[object]


@dataclass(frozen=True)
class Unreadable:
    """A cell that no parser will take, not even as text."""

    why: str

    def __str__(self) -> str:
        return self.why


class Grid(NamedTuple):
    rows: list[Row]
    delimiter: str | None = None
    sheet: str | None = None
    damage: Invalid | None = None  # what stopped the reading early


def read_grids(data: bytes, encoding: str | None) -> list[Grid]:
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data)
    if data.startswith(b"HEADER RECORD*******LIB"):
        return [_transport(data, encoding)]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise Invalid.at("file", "an old or encrypted Excel file; save it as plain .xlsx or CSV")
    text = decode(data, encoding, nameable=True)
    return [_delimited(text, delimiter) for delimiter in ",;\t|"]


def _require_small(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise TooLarge.at("file", f"expected at most {MAX_ROWS} rows and {MAX_CELLS} cells")


def _delimited(text: str, delimiter: str) -> Grid:
    # Strict, because an unclosed quote would otherwise swallow the rows after it.
    lines = io.StringIO(text.removesuffix("\x1a"), newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    line, size = 1, 0
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                rows.append(Row(line, [unguard(cell) for cell in cells]))
                _require_small(len(rows), size := size + len(cells))
            line = reader.line_num + 1
    except csv.Error as error:
        damage = Invalid.at(f"line {line}", f"not valid CSV ({error}); check its quotation marks")
        return Grid(rows, delimiter, damage=damage)
    return Grid(rows, delimiter)


def _workbook(data: bytes) -> list[Grid]:
    import openpyxl  # slow to import, and seldom needed

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNZIPPED:
                raise TooLarge.at("file", "the workbook is too large once unzipped")
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            return [_sheet(sheet, formulas[sheet.title]) for sheet in values.worksheets]
    except TooLarge:
        raise
    except Exception:  # openpyxl reports damage in many ways
        raise Invalid.at("file", "not a readable .xlsx workbook") from None


def _sheet(values: Any, formulas: Any) -> Grid:
    # Some programs write a wrong size, and rows beyond it would be dropped unseen.
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows: list[Row] = []
    size = 0
    for line, pair in enumerate(zip(values.rows, formulas.rows, strict=True), start=1):
        cells = [_shown(cell, source) for cell, source in zip(*pair, strict=True)]
        if any(cell is not None for cell in cells):
            rows.append(Row(line, cells))
        _require_small(len(rows), size := size + len(cells) + 1)
    return Grid(rows, sheet=values.title)


def _shown(cell: Any, source: Any) -> object:
    """The cell as its author sees it, wherever that differs in meaning from what is stored."""
    value = cell.value
    if value is None and source.data_type == "f" and cell.data_type == "n":
        return Unreadable("a formula that was never calculated")
    if cell.data_type == "e":
        return Unreadable(f"Excel's error {value}")
    if isinstance(value, int | float) and not isinstance(value, bool):
        style = re.sub(r'"[^"]*"|\\.', "", cell.number_format)
        if "%" in style:
            return f"{value * 100:g}%"
        if re.fullmatch("00+", style) and value == int(value):
            return str(int(value)).zfill(len(style))
    return value


def _transport(data: bytes, encoding: str | None) -> Grid:
    pyreadstat = sas_library()
    if len(data) % 80:
        raise Invalid.at("file", "this SAS transport file is cut short")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "table.xpt").write_bytes(data)
        try:
            columns, _ = pyreadstat.read_xport(
                path, encoding=encoding, output_format="dict", row_limit=MAX_ROWS + 1
            )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError):
            message = (
                "not a readable SAS transport file; if its text is not UTF-8, name its encoding"
            )
            raise Invalid.at("file", message) from None
    # A transport file has no lines, so rows go by their observation numbers.
    rows = [Row(0, list(columns))]
    for number, cells in enumerate(zip(*columns.values(), strict=True), start=1):
        rows.append(Row(number, [None if _is_nan(cell) else cell for cell in cells]))
    _require_small(len(rows), len(rows) * len(columns))
    return Grid(rows)


def _is_nan(cell: object) -> bool:
    return isinstance(cell, float) and math.isnan(cell)
