"""Excel workbooks, as their authors see them.

openpyxl's usual readers either drop merged and hidden cells or unfold every range in memory, so
this drives its sheet parser itself.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any
from xml.etree.ElementTree import Element, fromstring

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser
from openpyxl.worksheet.cell_range import CellRange

from rits.design.values import is_blank
from rits.errors import Invalid, RitsError, TooLarge
from rits.exchange.formats.excel_ranges import Merged, columns_of
from rits.exchange.formats.excel_styles import NumberFormat
from rits.exchange.formats.grid import (
    MAX_COLUMNS,
    START,
    TOO_LONG,
    Grid,
    Row,
    Size,
    Struck,
    Unreadable,
)
from rits.exchange.formats.source import PIECE, Source, pieces

_MAX_UNZIPPED = 200 * 2**20
_CHARACTERS_IN_A_CELL = 16  # longer text counts as several cells: many can share one string
_STYLES = "xl/styles.xml"
_YES = ("1", "true")
# A program that cannot calculate stores any value, often 0, and asks Excel to redo it on opening.
_RECALCULATES = re.compile(rb"""\sfullCalcOnLoad=["'](1|true)""")
_NOT_ON_SAVING = re.compile(rb"""\s(calcOnSave|calcCompleted)=["'](0|false)""")
_HIDES_ZEROS = re.compile(rb"""\sshowZeros=["'](0|false)""")
_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")
_MERGED = re.compile(rb"""mergeCell\s[^<>]{0,200}?ref=["']([^"'<>]+)""")
_UNCALCULATED = "a formula that was never calculated; open the file in Excel and save it"
_OTHER_ARCHIVES = {
    "content.xml": "an OpenDocument file (.ods)",
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "word/document.xml": "a Word document",
}


def sheets(source: Source) -> list[Grid]:
    with _reading():
        book = _Workbook(source)
        parts = {part.target: (sheet, part) for sheet, part in book.reader.parser.find_sheets()}
        return [
            _Sheet(book, target).grid(sheet.name, hidden=sheet.state != "visible")
            for target, (sheet, part) in parts.items()
            if "chartsheet" not in part.Type
        ]


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about features that do not matter here
            yield
    except RitsError:
        raise
    except Exception:  # openpyxl reports damage in many ways
        raise Invalid.at("file", "not a readable .xlsx workbook") from None


def _check_archive(data: bytes, is_upload: bool) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    kind = next((kind for name, kind in _OTHER_ARCHIVES.items() if name in sizes), None)
    if kind or "[Content_Types].xml" not in sizes:
        message = f"this is {kind or 'a zip archive'}; send the table as .xlsx or CSV"
        raise Invalid.at("file", message)
    if is_upload and sum(sizes.values()) > _MAX_UNZIPPED:
        raise TooLarge.at("file", f"the workbook is too large once unzipped; {TOO_LONG}")


class _Workbook:
    def __init__(self, source: Source) -> None:
        self.source, data = source, b"".join(pieces(source))  # still zipped
        _check_archive(data, isinstance(source, bytes))
        self.reader: Any = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
        self.reader.read_manifest()
        self.reader.read_strings()
        self.reader.read_workbook()
        # From the XML, as openpyxl says that it recalculates whenever the file is silent.
        settings = self.reader.archive.read(self.reader.parser.workbook_part_name)
        self.recalculates = bool(_RECALCULATES.search(settings))
        self.stale = bool(_NOT_ON_SAVING.search(settings))
        has_styles = _STYLES in self.reader.valid_files
        styles = fromstring(self.reader.archive.read(_STYLES)) if has_styles else Element("none")
        self.formats = dict(enumerate(self._formats(styles)))
        self.struck = _struck_through(styles)
        self.previewed = Size(source)

    def _formats(self, styles: Element) -> Iterator[NumberFormat]:
        codes = BUILTIN_FORMATS | {
            int(each.attrib["numFmtId"]): each.attrib["formatCode"]
            for each in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        number_format = cache(lambda key: NumberFormat(codes.get(key, ""), self.reader.wb.epoch))
        for style in styles.iterfind("{*}cellXfs/{*}xf"):
            yield number_format(int(style.get("numFmtId", 0)))


def _struck_through(styles: Element) -> set[int]:
    """The numbers of the styles whose font is."""
    strikes = enumerate(font.find("{*}strike") for font in styles.iterfind("{*}fonts/{*}font"))
    fonts = {str(n) for n, each in strikes if each is not None and each.get("val", "1") in _YES}
    cells = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {number for number, style in cells if style.get("fontId") in fonts}


class _Sheet:
    def __init__(self, book: _Workbook, part: str) -> None:
        self.book, self.part = book, part
        self.recalculates, self.hides_zeros, self.has_formulas = book.recalculates, False, False
        self._merged: list[bytes] = []
        # These come after the rows in the file, but are needed to read them.
        with book.reader.archive.open(part) as file:
            cut = b""
            while piece := file.read(PIECE):
                xml, bracket, rest = (cut + piece).rpartition(b"<")
                cut = bracket + rest[:PIECE]
                self._note(xml)

    def _note(self, xml: bytes) -> None:
        self.recalculates |= bool(_RECALCULATES.search(xml))
        self.hides_zeros |= bool(_HIDES_ZEROS.search(xml))
        self.has_formulas |= bool(_FORMULA.search(xml))
        self._merged += (merged := _MERGED.findall(xml))
        self.book.previewed.add_cells(len(merged))

    def grid(self, name: str, hidden: bool) -> Grid:
        parser = _Parser(self, self.book.previewed)
        start, stale = list(islice(parser.rows(), START)), self.book.stale and self.has_formulas
        columns = parser.hidden_columns()
        return Grid(start, self._rows, None, False, name, hidden, columns, stale)

    def _rows(self, _: Collection[int]) -> Iterator[Row]:
        with _reading():
            parser = _Parser(self, size := Size(self.book.source))
            merged = Merged((CellRange(each.decode()) for each in self._merged), size)
            for row in parser.rows():
                merged.mark(row)
                yield row


class _Parser(WorkSheetParser):
    def __init__(self, sheet: _Sheet, size: Size) -> None:
        reader = sheet.book.reader
        super().__init__(reader.archive.open(sheet.part), reader.shared_strings, data_only=True)
        self._sheet, self._formats, self._size = sheet, sheet.book.formats, size
        self._uncalculated: list[CellRange] = []  # that one formula fills

    def rows(self) -> Iterator[Row]:
        for line, cells in self.parse():
            hidden = _is_hidden(self.row_dimensions.pop(str(line), {}), "ht")
            if values := {c["column"]: c["value"] for c in cells if not is_blank(c["value"])}:
                self._size.add_row(width := max(values))
                row = Row(line, [values.get(column + 1) for column in range(width)], hidden)
                self._uncalculated = [area for area in self._uncalculated if area.max_row >= line]
                for area in self._uncalculated:
                    for index in columns_of(area, row, self._size):
                        row.cells[index] = _named(Unreadable(_UNCALCULATED), line, index + 1)
                yield row

    def parse_cell(self, element: Element) -> Any:
        cell: Any = super().parse_cell(element)
        value, kind, formula = cell["value"], cell["data_type"], element.find(FORMULA_TAG)
        if formula is not None and (self._sheet.recalculates or (value is None and kind == "n")):
            value = Unreadable(_UNCALCULATED)
            if formula.get("t") == "array":
                self._uncalculated.append(CellRange(formula.attrib["ref"]))
        elif cell["style_id"] in self._sheet.book.struck and not is_blank(value):
            value = Struck("it is struck through; delete it, or clear that format", value)
        elif kind == "e":
            value = Unreadable(f"Excel's error {str(value)[:20]}")
        elif isinstance(value, str):
            self._size.add_cells(len(value) // _CHARACTERS_IN_A_CELL)
        elif kind == "n" and value == 0 and self._sheet.hides_zeros:
            value = Unreadable("a zero that the sheet shows as blank; show zeros, or clear it")
        elif kind == "n" and value is not None and cell["style_id"] in self._formats:
            value = self._formats[cell["style_id"]].shown(value)
        return cell | {"value": _named(value, cell["row"], cell["column"])}

    def hidden_columns(self) -> set[int]:
        hidden: set[int] = set()
        for each in self.column_dimensions.values():
            if _is_hidden(each, "width"):
                columns = range(int(each["min"]) - 1, min(int(each["max"]), MAX_COLUMNS))
                self._size.add_cells(len(columns))
                hidden.update(columns)
        return hidden


def _is_hidden(dimension: Any, extent: str) -> bool:
    return dimension.get("hidden") in _YES or float(dimension.get(extent, 1)) == 0


def _named(value: object, row: int, column: int) -> object:
    if isinstance(value, Unreadable):
        return replace(value, why=f"cell {get_column_letter(column)}{row}: {value.why}")
    return value
