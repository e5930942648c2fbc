"""Excel workbooks, as their authors see them.

openpyxl's usual readers either drop merged and hidden cells or unfold every range in memory, so
this drives its sheet parser itself.
"""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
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
from rits.exchange.formats.excel_styles import NumberFormat
from rits.exchange.formats.grid import Grid, GridReader, MergedDown, Row, Size, Unreadable

_MAX_UNZIPPED = 200 * 2**20
_CHARACTERS_IN_A_CELL = 16  # longer text counts as several cells: many can share one string
_YES = ("1", "true")
# A program that cannot calculate stores any value, often 0, and asks Excel to redo it on opening.
_RECALCULATES = re.compile(rb"""\sfullCalcOnLoad=["'](1|true)""")
_NOT_ON_SAVING = re.compile(rb"""\s(calcOnSave|calcCompleted)=["'](0|false)""")
_HIDES_ZEROS = re.compile(rb"""\sshowZeros=["'](0|false)""")
_UNCALCULATED = "a formula that was never calculated; open the file in Excel and save it"
_OTHER_ARCHIVES = {
    "content.xml": "an OpenDocument file (.ods)",
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "word/document.xml": "a Word document",
}


def sheets(data: bytes) -> list[GridReader]:
    with _reading():
        _check_archive(data)
        book = _Workbook(data)
        parts = {part.target: (sheet, part) for sheet, part in book.reader.parser.find_sheets()}
    return [
        partial(_read, book, sheet.name, sheet.state != "visible", target)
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


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    kind = next((kind for name, kind in _OTHER_ARCHIVES.items() if name in sizes), None)
    if kind or "[Content_Types].xml" not in sizes:
        message = f"this is {kind or 'a zip archive'}; send the table as .xlsx or CSV"
        raise Invalid.at("file", message)
    if sum(sizes.values()) > _MAX_UNZIPPED:
        raise TooLarge.at("file", "the workbook is too large once unzipped")


class _Workbook:
    def __init__(self, data: bytes) -> None:
        self.reader: Any = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
        self.reader.read_manifest()
        self.reader.read_strings()
        self.reader.read_workbook()
        # From the XML, as openpyxl says that it recalculates whenever the file is silent.
        settings = self.reader.archive.read(self.reader.parser.workbook_part_name)
        self.recalculates = bool(_RECALCULATES.search(settings))
        self.stale = bool(_NOT_ON_SAVING.search(settings))
        self.formats = dict(enumerate(self._formats()))
        self.previewed = Size()

    def _formats(self) -> Iterator[NumberFormat]:
        if "xl/styles.xml" not in self.reader.valid_files:
            return
        styles = fromstring(self.reader.archive.read("xl/styles.xml"))
        codes = BUILTIN_FORMATS | {
            int(each.attrib["numFmtId"]): each.attrib["formatCode"]
            for each in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        number_format = cache(lambda key: NumberFormat(codes.get(key, ""), self.reader.wb.epoch))
        for style in styles.iterfind("{*}cellXfs/{*}xf"):
            yield number_format(int(style.get("numFmtId", 0)))


def _read(book: _Workbook, name: str, hidden: bool, part: str, most: int | None) -> Grid:
    with _reading():
        sheet = _Sheet(book, book.reader.archive.read(part), book.previewed if most else Size())
        rows = list(islice(sheet.rows(), most))
        if most is None:
            sheet.mark_ranges(rows)
        columns = () if most else sheet.hidden_columns()
    stale = book.stale and sheet.has_formulas
    return Grid(rows, sheet=name, hidden=hidden, hidden_columns=columns, stale=stale)


class _Sheet(WorkSheetParser):
    def __init__(self, book: _Workbook, xml: bytes, size: Size) -> None:
        super().__init__(io.BytesIO(xml), book.reader.shared_strings, data_only=True)
        self._formats, self._size = book.formats, size
        self._recalculates = book.recalculates or bool(_RECALCULATES.search(xml))
        self._hides_zeros = bool(_HIDES_ZEROS.search(xml))
        self._uncalculated: list[CellRange] = []  # that one formula fills
        self.has_formulas = False

    def rows(self) -> Iterator[Row]:
        for line, cells in self.parse():
            if values := {c["column"]: c["value"] for c in cells if not is_blank(c["value"])}:
                self._size.add_row(width := max(values))
                hidden = _is_hidden(self.row_dimensions.get(str(line), {}), "ht")
                yield Row(line, [values.get(column + 1) for column in range(width)], hidden)

    def parse_cell(self, element: Element) -> Any:
        cell: Any = super().parse_cell(element)
        value, kind, formula = cell["value"], cell["data_type"], element.find(FORMULA_TAG)
        self.has_formulas |= formula is not None
        if formula is not None and (self._recalculates or (value is None and kind == "n")):
            value = Unreadable(_UNCALCULATED)
            if formula.get("t") == "array":
                self._uncalculated.append(CellRange(formula.attrib["ref"]))
        elif kind == "e":
            value = Unreadable(f"Excel's error {str(value)[:20]}")
        elif isinstance(value, str):
            self._size.add_cells(len(value) // _CHARACTERS_IN_A_CELL)
        elif kind == "n" and value == 0 and self._hides_zeros:
            value = Unreadable("a zero that the sheet shows as blank; show zeros, or clear it")
        elif kind == "n" and value is not None and cell["style_id"] in self._formats:
            value = self._formats[cell["style_id"]].shown(value)
        return cell | {"value": _named(value, cell["row"], cell["column"])}

    def hidden_columns(self) -> set[int]:
        hidden: set[int] = set()
        for each in self.column_dimensions.values():
            if _is_hidden(each, "width"):
                columns = range(int(each["min"]) - 1, int(each["max"]))
                self._size.add_cells(len(columns))
                hidden.update(columns)
        return hidden

    def mark_ranges(self, rows: list[Row]) -> None:
        """Cells that hold nothing of their own: merged ones, and an array formula's."""
        rows.sort(key=lambda row: row.line)
        notes = {row.line for row in rows if len(row.cells) == 1}  # titles and footnotes
        for area in self._uncalculated:
            for row, column in self._cells(rows, area):
                row.cells[column - 1] = _named(Unreadable(_UNCALCULATED), row.line, column)
        for area in self.merged_cells.mergeCell if self.merged_cells else ():
            cells = list(self._cells(rows, area))
            if not cells:
                continue
            top, why = cells[0][0], f"merged with its neighbours ({area.coord}); unmerge them"
            value = top.at(area.min_col - 1) if top.line == area.min_row else None
            is_note = area.min_row == area.max_row and top.line in notes
            for row, column in cells[1:] if top.line == area.min_row else cells:
                # What is under a merged cell is unseen, even if some program left a value there.
                row.cells[column - 1] = None
                if value is not None and not is_note:
                    down = column == area.min_col
                    row.cells[column - 1] = MergedDown(why, value) if down else Unreadable(why)

    def _cells(self, rows: list[Row], area: Any) -> Iterator[tuple[Row, int]]:
        first = bisect_left(rows, area.min_row, key=lambda row: row.line)
        for row in rows[first : bisect_right(rows, area.max_row, key=lambda row: row.line)]:
            missing = max(area.max_col - len(row.cells), 0)
            self._size.add_cells(missing + area.max_col - area.min_col + 1)
            row.cells.extend([None] * missing)
            for column in range(area.min_col, area.max_col + 1):
                yield row, column


def _is_hidden(dimension: Any, extent: str) -> bool:
    return dimension.get("hidden") in _YES or float(dimension.get(extent, 1)) == 0


def _named(value: object, row: int, column: int) -> object:
    if isinstance(value, Unreadable):
        return Unreadable(f"cell {get_column_letter(column)}{row}: {value.why}")
    return value
