"""A table in a file as people save it: its columns, its cells, and what is wrong with them."""

from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import date
from typing import Any

from rits.design import ENDPOINTS
from rits.design.dates import DateOrder, evident_order
from rits.design.fields import LABEL_LENGTH
from rits.design.values import (
    DECLARED,
    DecimalMark,
    Notation,
    evident_mark,
    has_two_readings,
    is_blank,
    match_label,
    normalize_label,
    parse_text,
    spell,
    suggest,
)
from rits.errors import Fault, Invalid, TooLarge
from rits.exchange.formats.grid import Formatted, Grid, MergedDown, Row, Unreadable
from rits.exchange.reading import Reading
from rits.exchange.tables.headers import find_table, headings, loosely
from rits.exchange.tables.selection import matching, misshapen
from rits.schemas.base import ReplyWarning

MAX_ROWS = 20_000  # after `where`
_REQUIRED: Any = object()
_UNHIDE = "unhide or delete {0}, or set the option `hidden` to read or skip"


def read_table(
    data: bytes,
    reading: Reading,
    keys: Sequence[str] = ("participant_id", "id"),
    most_rows: int = MAX_ROWS,
) -> "Table":
    """`keys` are the spellings of the column that marks the header; the first is its field."""
    mapped = reading.column(keys[0])
    table = Table(find_table(data, reading, keys[0], [mapped] if mapped else keys), reading)
    if len(table.rows) + len(table.faults) > most_rows:
        raise TooLarge.at("file", f"expected at most {most_rows} rows, once `where` has chosen")
    table.find(keys[0], *keys, required=True)
    return table


class Table:
    def __init__(self, grid: Grid, reading: Reading) -> None:
        self.reading, self._grid = reading, grid
        self.headings, body = headings(grid.rows[0]), grid.rows[1:]
        self.used: dict[str, int] = {}  # the column of each field
        self.warnings: list[ReplyWarning] = []
        self.faults = misshapen(grid, self.headings)
        bad = {fault.line for fault in self.faults}
        self.rows = [row for row in body if row.line not in bad]
        if reading.hidden == "skip":
            self._skip_hidden()
        self._exact, self._loose = (
            _index(self.headings, normalize_label),
            _index(self.headings, loosely),
        )

        self.conditions: dict[int, list[str]] = {}
        for heading, values in reading.conditions().items():
            self.conditions.setdefault(self._require("where", [heading]), []).extend(values)
        for index, values in self.conditions.items():
            self.rows = matching(self.rows, index, self.headings[index], values)
        self.left_out = len(body) - len(bad) - len(self.rows)
        if grid.stale:
            self.warn(
                "stale_formulas", "The workbook was saved without recalculating its formulas."
            )

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(ReplyWarning(code=code, message=message))

    def _skip_hidden(self) -> None:
        hidden = self._grid.hidden_columns
        self.headings = ["" if i in hidden else each for i, each in enumerate(self.headings)]
        self.rows = [row for row in self.rows if not row.hidden]

    def find(self, name: str, *spellings: str, required: bool = False) -> bool:
        """Look for the column that holds the field `name`, and say whether there is one."""
        mapped = self.reading.column(name)
        wanted = [mapped] if mapped else spellings or (name,)
        index = self._require(name, wanted) if mapped or required else self._column(name, wanted)
        if index is not None:
            self.used[name] = index
        return index is not None

    def _column(self, name: str, spellings: Sequence[str]) -> int | None:
        for spelling in spellings:
            found = self._exact.get(normalize_label(spelling)) or self._loose.get(loosely(spelling))
            if found and len(found) > 1:
                raise Invalid.at(name, "two columns have this heading; keep one", spelling)
            if found:
                return found[0]
        return None

    def _require(self, name: str, spellings: Sequence[str]) -> int:
        if (index := self._column(name, spellings)) is None:
            choices = suggest(spellings[0], filter(None, self.headings))
            remedy = "" if name == "where" else "; map one to it"
            raise Invalid.at(name, f"no column {spellings[0]!r}{remedy} ({choices})")
        return index

    def refuse_unknown_mappings(self, known: Collection[str]) -> None:
        for name in self.reading.columns.keys() - set(map(normalize_label, known)):
            raise Invalid.at("map", f"unknown field; {suggest(name, known)}", name)

    def refuse_hidden(self, rows: Iterable[Row]) -> None:
        """Nobody can tell whether what was hidden was meant to be sent."""
        if self.reading.hidden:
            return
        for name, index in self.used.items():
            if index in self._grid.hidden_columns:
                raise Invalid.at(name, f"its column is hidden; {_UNHIDE.format('it')}")
        if lines := [str(row.line) for row in rows if row.hidden]:
            listed = ", ".join(lines[:10]) + ", …" * (len(lines) > 10)
            message = f"rows are hidden or filtered out ({listed}); {_UNHIDE.format('them')}"
            raise Invalid.at("hidden", message)

    def cell(self, row: Row, name: str) -> object:
        cell = row.at(self.used[name]) if name in self.used else None
        return cell.value if isinstance(cell, MergedDown) and name not in ENDPOINTS else cell

    def read(self, row: Row, name: str, parse: Callable[[Any], Any], blank: Any = _REQUIRED) -> Any:
        """The clean value, or `blank` for a blank cell. A bad one is None, and adds a fault."""
        value = self.cell(row, name)
        if isinstance(value, Unreadable):
            self.faults.append(Fault(name, value.why, line=row.line))
            return None
        try:
            return blank if blank is not _REQUIRED and is_blank(value) else parse(value)
        except (ValueError, Invalid) as error:
            message = error.faults[0].message if isinstance(error, Invalid) else str(error)
            self.faults.append(Fault(name, message, value, row.line))
            return None

    def raise_faults(self) -> None:
        if self.faults:
            raise Invalid("", *sorted(self.faults, key=lambda fault: fault.line or 0))

    def notation(self, numeric: Iterable[str], declared: DecimalMark | None) -> Notation:
        """The file's other numbers can show that 1,234 is a fraction, but never a thousand."""
        if self.reading.decimal:
            return DECLARED[self.reading.decimal]
        cells = {self.cell(row, name) for name in numeric for row in self.rows}
        marks = list({mark for cell in cells if (mark := evident_mark(cell))})
        if declared and marks in ([], [declared]):
            thousands = DECLARED[declared].thousands
            if not marks and any(has_two_readings(c) and thousands in str(c) for c in cells):
                message = f"Numbers such as 1{thousands}234 were read as 1234, as the design's "
                self.warn(
                    "thousands_assumed", message + "`decimal` says; the file does not show it."
                )
            return DECLARED[declared]
        if len(marks) == 1:
            return Notation(marks[0])
        return Notation("" if marks or self._grid.delimiter == ";" else ".")

    def date_order(self, names: Iterable[str]) -> DateOrder | None:
        """One 13/04/2026 settles 03/04/2026, unless a spreadsheet has converted some dates."""
        cells = {self.cell(row, name) for name in names if name in self.used for row in self.rows}
        orders = {order for cell in cells if (order := evident_order(cell))}
        settled = len(orders) == 1 and all(isinstance(cell, str | None) for cell in cells)
        return self.reading.dates or (orders.pop() if settled else None)


def _index(names: list[str], form: Callable[[str], str]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        if name:
            found.setdefault(form(name), []).append(index)
    return found


def parse_label(cell: object) -> str:
    """An id, a site or a kit number, as its cell shows it."""
    if isinstance(cell, date):
        raise ValueError("expected text, not a date; a spreadsheet may have converted it")
    return parse_text(cell.text if isinstance(cell, Formatted) else spell(cell), limit=LABEL_LENGTH)


def parse_choice(choices: Sequence[str], what: str, cell: object) -> str:
    shown = match_label(cell.text, choices) if isinstance(cell, Formatted) else None
    if (choice := shown or match_label(cell, choices)) is None:
        raise ValueError(f"unknown {what}; {suggest(cell, choices)}")
    return choice
