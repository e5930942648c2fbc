"""Finding the table in a file as people save it: its header, its columns and its decimal mark."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from rits.design.fields import LABEL_LENGTH
from rits.design.values import (
    DECLARED,
    DecimalMark,
    Notation,
    evident_mark,
    is_blank,
    normalize_label,
    parse_text,
    spell,
    suggest,
)
from rits.errors import Fault, Invalid
from rits.exchange.grids import Grid, Row, read_grids

ID_COLUMNS = ("participant_id", "id")
_HEADER_WITHIN = 30  # rows, to allow for a title and notes above it


@dataclass(frozen=True)
class Reading:
    """What a file cannot say for itself."""

    columns: Mapping[str, str] = field(default_factory=dict)  # our name → the file's
    encoding: str | None = None
    sheet: str | None = None
    decimal: DecimalMark | None = None


def parse_mapping(pairs: Iterable[str]) -> dict[str, str]:
    mapping: dict[str, str] = {}
    for pair in pairs:
        name, _, column = (part.strip() for part in pair.partition("="))
        name = "participant_id" if name == "id" else name
        if not name or not column or name in mapping:
            raise Invalid.at("map", "expected FIELD=COLUMN, once for each field", pair)
        mapping[name] = column
    return mapping


def _loosely(heading: str) -> str:
    return re.sub(r"[\s_\-]+", "_", normalize_label(heading))


class Table:
    def __init__(self, grid: Grid, header: int, reading: Reading) -> None:
        self.reading, self._delimiter = reading, grid.delimiter
        self.headings = [_heading(cell) for cell in grid.rows[header].cells]
        self.rows: list[Row] = []
        self.faults: list[Fault] = []  # rows of the wrong shape
        self.used: dict[str, int] = {}

        body, width = grid.rows[header + 1 :], len(self.headings)
        named = max(index for index, heading in enumerate(self.headings) if heading) + 1
        lengths = {len(row.cells) for row in body}
        # A spare delimiter on every line is a habit; on some lines, it is a shifted cell.
        expected = max(lengths.pop(), named) if len(lengths) == 1 else width
        for row in body:
            spilt = not all(map(is_blank, row.cells[named:]))
            if spilt or (grid.delimiter and len(row.cells) != expected):
                message = f"{len(row.cells)} cells under {named} headings; look for a shifted cell"
                message += ", a decimal comma without quotes, or a line cut short"
                self.faults.append(Fault("row", message, line=row.line))
            else:
                self.rows.append(Row(row.line, row.cells + [None] * (width - len(row.cells))))

    def find(self, name: str, *spellings: str, required: bool = False) -> bool:
        """Look for the column that holds `name`, and say whether there is one."""
        mapped = self.reading.columns.get(name)
        wanted = [mapped] if mapped else spellings or (name,)
        for spelling in wanted:
            matches = [
                i
                for i, each in enumerate(self.headings)
                if normalize_label(each) == normalize_label(spelling)
            ]
            matches = matches or [
                i for i, each in enumerate(self.headings) if _loosely(each) == _loosely(spelling)
            ]
            if len(matches) > 1:
                raise Invalid.at(name, "two columns have this heading; keep one", spelling)
            if matches:
                self.used[name] = matches[0]
                return True
        if mapped or required:
            choices = suggest(wanted[0], filter(None, self.headings))
            raise Invalid.at(name, f"no column {wanted[0]!r}; map one to it ({choices})")
        return False

    def refuse_unknown_mappings(self, known: Sequence[str]) -> None:
        for name in self.reading.columns:
            if name not in known:
                raise Invalid.at("map", f"unknown field; {suggest(name, known)}", name)

    def cell(self, row: Row, name: str) -> object:
        return row.cells[self.used[name]] if name in self.used else None

    def text(self, row: Row, name: str) -> str:
        return parse_text(spell(self.cell(row, name)), limit=LABEL_LENGTH)

    def notation(self, numeric: Iterable[str], declared: DecimalMark | None) -> Notation:
        """The file's other numbers can show that 1,234 is a fraction, but never a thousand."""
        if self.reading.decimal:
            return DECLARED[self.reading.decimal]
        seen = {evident_mark(self.cell(row, name)) for name in numeric for row in self.rows}
        marks = [mark for mark in seen if mark]
        if declared and marks in ([], [declared]):
            return DECLARED[declared]
        if len(marks) == 1:
            return Notation(marks[0])
        return Notation("" if marks or self._delimiter == ";" else ".")


def _heading(cell: object) -> str:
    return "" if cell is None else str(spell(cell)).strip()


def read_table(data: bytes, reading: Reading, key: str = "participant_id") -> Table:
    """The header is the first row that has the `key` column and another."""
    spellings = ID_COLUMNS if key == "participant_id" else (key,)
    names = [reading.columns[key]] if key in reading.columns else spellings
    wanted = set(map(_loosely, names))
    grids = read_grids(data, reading.encoding)
    if reading.sheet is not None:
        sheets = [grid.sheet for grid in grids if grid.sheet]
        grids = [
            grid
            for grid in grids
            if normalize_label(grid.sheet or "") == normalize_label(reading.sheet)
        ]
        if not grids:
            raise Invalid.at("sheet", f"no such sheet; {suggest(reading.sheet, sheets)}")

    found = [(grid, at) for grid in grids if (at := _find_header(grid, wanted)) is not None]
    if not found:
        raise next(filter(None, (g.damage for g in grids)), None) or _no_header(grids, key, names)
    if len(found) > 1 and found[0][0].sheet:
        sheets = [str(grid.sheet) for grid, _ in found]
        raise Invalid.at("sheet", f"several hold such a table; name one of: {', '.join(sheets)}")
    grid, header = max(found, key=lambda pair: len(pair[0].rows[pair[1]].cells))
    if grid.damage:
        raise grid.damage
    table = Table(grid, header, reading)
    table.find(key, *spellings, required=True)
    return table


def _find_header(grid: Grid, wanted: set[str]) -> int | None:
    for index, row in enumerate(grid.rows[:_HEADER_WITHIN]):
        headings = [_loosely(heading) for heading in map(_heading, row.cells) if heading]
        if len(headings) > 1 and wanted.intersection(headings):
            return index
    return None


def _no_header(grids: list[Grid], key: str, names: Sequence[str]) -> Invalid:
    firsts = [grid.rows[0].cells for grid in grids if grid.rows]
    if not firsts:
        return Invalid.at("file", "is empty")
    widest = max(firsts, key=len)
    return Invalid.at(
        key,
        f"no header row with a column {' or '.join(names)}; map one with {key}=COLUMN",
        ", ".join(map(_heading, widest)),
    )
