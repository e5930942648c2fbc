"""A table in a file as people save it: the rows and columns that are needed, and their account."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rits.design import ENDPOINTS
from rits.design.values import is_blank, normalize_label, suggest
from rits.errors import Fault, Invalid, TooLarge
from rits.exchange.formats.grid import MergedDown, Row, Unreadable
from rits.exchange.formats.source import Source
from rits.exchange.reading import Reading
from rits.exchange.tables.cells import as_text
from rits.exchange.tables.findings import Doubt, Findings, listed
from rits.exchange.tables.headers import Header, find_header, loosely
from rits.exchange.tables.selection import Condition, Shape
from rits.schemas.imports import Account

_NARROW = 16  # columns. Such a table is kept whole, so that a message can name any of them.
_MOST_MISSHAPEN = 1000
_UNHIDE = "unhide or delete {0}, or set the option `hidden` to read or skip"
_REPEATED = Doubt("repeated_headings", "repeat the headings, and were left out")


class Layout(NamedTuple):
    """What one kind of file holds."""

    fields: Mapping[str, Sequence[str]]  # each with its usual headings; the first marks the header
    most_rows: int  # once `where` has chosen
    if_longer: str  # the remedy
    unread: Collection[str] = ()  # fields that may be mapped, as other commands read them
    # Whether another column bears on the fields, from its loose heading and its first cells.
    explains: Callable[[str, Iterable[str]], bool] = lambda *_: False
    distinct: Collection[str] = ()  # fields of which no two are meant to have one column

    def header(self, source: Source, reading: Reading) -> Header:
        key, names = next(iter(self.fields.items()))
        mapped = reading.column(key)
        return find_header(source, reading, key, [mapped] if mapped else names)


def read_table(source: Source, reading: Reading, layout: Layout) -> "Table":
    return Table(layout.header(source, reading), reading, layout)


class Table(Findings):
    """Columns are known by their place among those that are kept."""

    def __init__(self, header: Header, reading: Reading, layout: Layout) -> None:
        super().__init__()
        self.header, self.reading, self._layout = header, reading, layout
        found, conditions = dict(self._find_fields()), self._find_conditions()
        self._kept = [
            index
            for index, heading in enumerate(header.headings)
            if index in conditions or index in found.values() or (heading and self._explains(index))
        ]
        self.headings = [header.headings[index] for index in self._kept]
        self.used = {name: self._kept.index(index) for name, index in found.items()}
        self.conditions = {self._kept.index(index): each for index, each in conditions.items()}
        self.passed_over = self._well_formed = 0
        self.rows = list(self._select(conditions))
        self._settle_conditions()
        if header.grid.stale:
            self.warn("stale_formulas", "The workbook was saved without recalculating formulas.")

    def _explains(self, index: int) -> bool:
        headings = self.header.headings
        first = (as_text(row.at(index)) for row in self.header.first_rows)
        return len(headings) <= _NARROW or self._layout.explains(loosely(headings[index]), first)

    def _find_fields(self) -> Iterator[tuple[str, int]]:
        known = [*self._layout.fields, *self._layout.unread]
        for name in self.reading.columns.keys() - set(map(normalize_label, known)):
            raise Invalid.at("map", f"unknown field; {suggest(name, known)}", name)
        for name, spellings in self._layout.fields.items():
            if mapped := self.reading.column(name):
                yield name, self.header.require(name, mapped)
            elif (index := self.header.column(name, spellings)) is not None:
                yield name, index

    def _find_conditions(self) -> dict[int, Condition]:
        wanted: dict[int, list[str]] = {}
        for heading, values in self.reading.conditions().items():
            wanted.setdefault(self.header.require("where", heading), []).extend(values)
        return {i: Condition(self.header.headings[i], values) for i, values in wanted.items()}

    def _select(self, conditions: dict[int, Condition]) -> Iterator[Row]:
        shape, room = Shape(self.header), self._layout.most_rows
        for row in self.header.grid.rows(self._kept):
            if row.line <= self.header.line:
                continue
            if fault := shape.fault(row):
                self.faults.append(fault)
                if len(self.faults) == _MOST_MISSHAPEN:
                    self.raise_faults()
                continue
            self._well_formed += 1
            if row.hidden and self.reading.hidden == "skip":
                continue
            if row.cells == self.header.as_written:  # atop each page, or where files were joined
                self.doubt(_REPEATED, row.line)
                continue
            if all(each.allows(row.at(index), row.line) for index, each in conditions.items()):
                if (room := room - 1) < 0:
                    message = f"expected at most {self._layout.most_rows} rows at a time"
                    raise TooLarge.at("file", f"{message}; {self._layout.if_longer}")
                yield row._replace(cells=[row.at(index) for index in self._kept])

    def _settle_conditions(self) -> None:
        for index, condition in self.conditions.items():
            self.rows = [row for row in self.rows if condition.still_allows(row.at(index))]
        for index, condition in reversed(self.conditions.items()):
            if not self.rows and (refusal := condition.refusal()):
                raise refusal
            for value, choices in condition.unmatched([row.at(index) for row in self.rows]):
                message = f"No row that is read has {condition.heading}={value[:100]}; {choices}."
                self.warn("where_unmatched", message)

    def require(self, *fields: str) -> None:
        for name in fields:
            if name not in self.used:
                raise self.header.lacks(name, name)

    def ignore(self, *fields: str) -> None:
        """For columns that mean nothing without another, which this table lacks."""
        self.used = {name: index for name, index in self.used.items() if name not in fields}

    def others(self) -> dict[str, int]:
        """The columns that are kept but hold no field, by their loose headings."""
        used = set(self.used.values())
        return {loosely(each): i for i, each in enumerate(self.headings) if i not in used}

    def after(self, name: str) -> int | None:
        """The column that follows a field's in the file, if it is kept and holds no field."""
        index = self.used[name] + 1
        is_next = self._kept[index : index + 1] == [self._kept[index - 1] + 1]
        return index if is_next and index not in self.used.values() else None

    def refuse_hidden(self, rows: Iterable[Row]) -> None:
        """Nobody can tell whether what was hidden was meant to be sent."""
        if self.reading.hidden:
            return
        for name, index in self.used.items():
            if self._kept[index] in self.header.grid.hidden_columns:
                raise Invalid.at(name, f"its column is hidden; {_UNHIDE.format('it')}")
        if lines := listed((row.line for row in rows if row.hidden), 10):
            message = f"rows are hidden or filtered out ({lines}); {_UNHIDE.format('them')}"
            raise Invalid.at("hidden", message)

    def heading(self, name: str) -> str:
        """Of the column that a field is read from."""
        return self.headings[self.used[name]]

    def cell(self, row: Row, name: str) -> object:
        cell = row.cells[self.used[name]] if name in self.used else None
        return cell.value if isinstance(cell, MergedDown) and name not in ENDPOINTS else cell

    def column(self, name: str) -> list[object]:
        return [self.cell(row, name) for row in self.rows] if name in self.used else []

    def read(self, row: Row, name: str, parse: Callable[[Any], Any]) -> Any:
        """The clean value. A bad one is None, and adds a fault."""
        value = self.cell(row, name)
        if isinstance(value, Unreadable):
            self.faults.append(Fault(name, value.why, line=row.line))
            return None
        try:
            return parse(value)
        except (ValueError, Invalid) as error:
            message = error.faults[0].message if isinstance(error, Invalid) else str(error)
            self.faults.append(Fault(name, message, value, row.line))
            return None

    def optional(self, row: Row, name: str, parse: Callable[[Any], Any]) -> Any:
        """The same, but a blank is None."""
        return None if is_blank(self.cell(row, name)) else self.read(row, name, parse)

    def ignored_columns(self) -> list[str]:
        read = {self._kept[index] for index in (*self.used.values(), *self.conditions)}
        return [name for index, name in self.header.names().items() if index not in read]

    def _warn_of_shared_columns(self) -> None:
        first: dict[int, str] = {}
        for name in (each for each in self._layout.distinct if each in self.used):
            index = self.used[name]
            if (other := first.setdefault(index, name)) != name:
                message = f"{self.headings[index]} was read as both `{other}` and `{name}`."
                self.warn("column_shared", f"{message} Check the mappings.")

    def account(self) -> Account:
        """What was used and what was ignored, once the rows have been read."""
        unused = self.reading.columns.keys() - set(map(normalize_label, self.used))
        if pairs := ", ".join(f"{name}={self.reading.columns[name]}" for name in sorted(unused)):
            self.warn("mapping_unused", f"These mappings were not used here: {pairs}.")
        self._warn_of_shared_columns()
        return Account(
            rows=len(self.rows),
            rows_left_out=self._well_formed - len(self.rows),
            rows_passed_over=self.passed_over,
            columns={name: self.headings[index] for name, index in self.used.items()},
            ignored_columns=self.ignored_columns(),
            warnings=self.warnings,
        )
