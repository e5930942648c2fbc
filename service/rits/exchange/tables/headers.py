"""Finding the table in a file: its delimiter or sheet, its header row, and a field's column."""

import re
from collections.abc import Sequence

from rits.design.values import is_blank, normalize_label, spell, suggest
from rits.errors import Invalid, RitsError
from rits.exchange.formats import grids
from rits.exchange.formats.grid import Grid, Row, Struck, Unreadable
from rits.exchange.formats.source import Source
from rits.exchange.reading import Reading

_HEADER_WITHIN = 30  # rows
_OTHERS_IDS = ("subjid", "subject", "subjectid", "recordid", "patientid")
_DATE_PATTERN = re.compile(r"[(\[][dmy]{2,4}([-/. ]?(mon|[dmy]{2,4}))+[)\]]$")
_SEPARATORS = re.compile(r"[\s_./:*\-]+")


def loosely(heading: str) -> str:
    """`Participant ID` is `participant_id` and `ParticipantID`; `Kit #` is `Kit No.`."""
    text = _DATE_PATTERN.sub("", normalize_label(heading)).replace("#", "no")
    return re.sub(r"(?<!\d)_|_(?!\d)", "", _SEPARATORS.sub("_", text))  # 1.0 is not 10


class Header:
    def __init__(self, grid: Grid, row: Row, reading: Reading) -> None:
        self.grid, self.line, self.as_written = grid, row.line, _headings(row)
        hidden = grid.hidden_columns if reading.hidden == "skip" else ()
        self.headings = ["" if i in hidden else each for i, each in enumerate(self.as_written)]
        self.first_rows = [each for each in grid.start if each.line > row.line]
        self._exact: dict[str, list[int]] = {}
        self._loose: dict[str, list[int]] = {}
        for index, heading in enumerate(self.headings):
            if heading:
                self._exact.setdefault(normalize_label(heading), []).append(index)
                self._loose.setdefault(loosely(heading), []).append(index)

    def names(self) -> dict[int, str]:
        """Of every column that has a heading, or that has something in its first rows."""
        return {
            index: heading or f"column {index + 1} (no heading)"
            for index, heading in enumerate(self.as_written)
            if heading or not all(is_blank(row.at(index)) for row in self.first_rows)
        }

    def has(self, heading: str) -> bool:
        return loosely(heading) in self._loose

    def column(self, field: str, spellings: Sequence[str]) -> int | None:
        for spelling in spellings:
            found = self._exact.get(normalize_label(spelling)) or self._loose.get(loosely(spelling))
            if found and len(found) > 1:
                raise Invalid.at(field, "two columns have this heading; keep one", spelling)
            if found:
                return found[0]
        return None

    def require(self, field: str, heading: str) -> int:
        if (index := self.column(field, [heading])) is None:
            raise self.lacks(field, heading)
        return index

    def lacks(self, field: str, heading: str, otherwise: str = "") -> Invalid:
        choices = suggest(heading, filter(None, self.headings))
        remedy = "" if field == "where" else f"; map one to it{otherwise}"
        return Invalid.at(field, f"no column {heading!r}{remedy} ({choices})")


def find_header(source: Source, reading: Reading, key: str, names: Sequence[str]) -> Header:
    """It is the first row that has the field `key`, under one of `names`, and another cell."""
    ways = _on_sheet(grids(source, reading.encoding), reading.sheet)
    starts = [(grid, row, _forms(row)) for grid in ways for row in grid.start[:_HEADER_WITHIN]]
    for name in map(loosely, names):
        first = {id(grid): (grid, row) for grid, row, forms in reversed(starts) if name in forms}
        if first:
            return Header(*_choose(list(first.values())[::-1], reading), reading)
    raise _no_header(ways, key, names)


def _on_sheet(ways: list[Grid], sheet: str | None) -> list[Grid]:
    if sheet is None:
        return ways
    if found := [g for g in ways if g.sheet and normalize_label(g.sheet) == normalize_label(sheet)]:
        return found
    raise Invalid.at(
        "sheet", f"no such sheet; {suggest(sheet, (g.sheet for g in ways if g.sheet))}"
    )


def _headings(row: Row) -> list[str]:
    cells = (cell.value if isinstance(cell, Struck) else cell for cell in row.cells)
    return [
        "" if cell is None or isinstance(cell, Unreadable) else str(spell(cell)).strip()
        for cell in cells
    ]


def _forms(row: Row) -> list[str]:
    found = [loosely(heading) for heading in _headings(row) if heading]
    return found if len(found) > 1 else []


def _choose(found: list[tuple[Grid, Row]], reading: Reading) -> tuple[Grid, Row]:
    if reading.hidden == "skip":
        found = [(grid, row) for grid, row in found if not grid.hidden] or found
    if len(found) > 1 and found[0][0].sheet:
        sheets = [f"{grid.sheet}{' (hidden)' * grid.hidden}" for grid, _ in found]
        raise Invalid.at("sheet", f"several hold such a table; name one of: {', '.join(sheets)}")
    grid, row = max(found, key=lambda each: len(each[1].cells))
    if grid.hidden and reading.sheet is None and reading.hidden != "read":
        raise Invalid.at("sheet", "the table is on a hidden sheet; name it to read it", grid.sheet)
    return grid, row


def _no_header(ways: list[Grid], key: str, names: Sequence[str]) -> RitsError:
    # Under a wrong delimiter any quoted file looks damaged, so damage counts only under all.
    damage = [grid.damage for grid in ways if grid.damage]
    if damage and len(damage) == len(ways):
        return damage[0]
    if not (rows := [row for grid in ways if not grid.damage for row in grid.start]):
        return Invalid.at("file", "is empty")
    found = _headings(max(rows, key=lambda row: len(row.cells)))
    likely = next((each for each in found if loosely(each) in _OTHERS_IDS), None)
    example = likely if likely and key == "participant_id" else "COLUMN"
    message = f"no header row with a column {' or '.join(names[:2])}; map one with {key}={example}"
    return Invalid.at(key, message, ", ".join(found))
