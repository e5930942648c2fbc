"""Which rows of a file are read: those of the right shape that `where` keeps."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from rits.design.values import EMPTY, is_blank, normalize_label, number_or_none, suggest
from rits.errors import Fault, Invalid
from rits.exchange.formats.grid import MergedDown, Row, Struck, Unreadable
from rits.exchange.tables.cells import as_text
from rits.exchange.tables.headers import Header

_MOST_REMEMBERED = 600  # of a column's values, to suggest from


class Shape:
    """How many cells a row should have."""

    def __init__(self, header: Header) -> None:
        grid, headings, first = header.grid, header.as_written, header.first_rows
        lengths = {len(row.cells) for row in first}
        if grid.quoted and lengths == {len(headings) + 1} and all(map(_has_row_name, first)):
            message = "each row begins with a name that has no heading; in R, use row.names = FALSE"
            raise Invalid.at("file", message)
        self._named = max((i + 1 for i, heading in enumerate(headings) if heading), default=0)
        # A spare delimiter on every line is a habit; on some lines, it is a shifted cell.
        expected = max(lengths.pop(), self._named) if len(lengths) == 1 else len(headings)
        self._length = expected if grid.delimiter else None

    def fault(self, row: Row) -> Fault | None:
        if self._length in (None, len(row.cells)) and all(map(is_blank, row.cells[self._named :])):
            return None
        advice = "look for a shifted cell, a decimal comma without quotes, or a line cut short"
        message = f"{len(row.cells)} cells under {self._named} headings; {advice}"
        return Fault("row", message, line=row.line)


def _has_row_name(row: Row) -> bool:
    """R's are the rows' numbers, with gaps if some rows were dropped."""
    return str(row.cells[0]).isdigit() and not str(row.cells[0]).startswith("0")


class Condition:
    """The values that `where` allows in one column."""

    def __init__(self, heading: str, wanted: Sequence[str]) -> None:
        self.heading, self._wanted = heading, {normalize_label(each): each for each in wanted}
        self._numbers = {number_or_none(form): form for form in self._wanted}
        self._numbers.pop(None, None)
        self._seen: dict[str, None] = {}
        self._exact: set[str] = set()
        self._match = lru_cache(maxsize=10_000)(self._find)

    def _find(self, text: str) -> str | None:
        if len(self._seen) < _MOST_REMEMBERED:
            self._seen[text[:100] or "a blank"] = None
        if (form := normalize_label(text)) in self._wanted:
            self._exact.add(form)
            return form
        if text in EMPTY and "" in self._wanted:
            return ""
        return self._numbers.get(number_or_none(text)) if self._numbers else None

    def allows(self, cell: object, line: int) -> bool:
        cell = cell.value if isinstance(cell, MergedDown) else cell
        if isinstance(cell, Unreadable):
            if isinstance(cell, Struck) and not self.allows(cell.value, line):
                return False
            raise Invalid("", Fault(self.heading, cell.why, line=line))
        return self._match(as_text(cell)) is not None

    def still_allows(self, cell: object) -> bool:
        """Once every row is seen: 24 finds 24.0, but 1.1 does not find 1.10 if both are there."""
        form = self._match(text := as_text(cell))
        return form in ("", normalize_label(text)) or form not in self._exact

    def unmatched(self, kept: Sequence[object]) -> Iterator[tuple[str, str]]:
        """Each value that none of these cells has, with what may have been meant."""
        found = {self._match(as_text(cell)) for cell in kept}
        for form, value in self._wanted.items():
            if form not in found:
                yield value, suggest(value, self._seen)

    def refusal(self) -> Invalid | None:
        """If it is the condition that left no row."""
        if not self._seen:
            return None
        value, choices = next(self.unmatched([]))
        return Invalid.at("where", f"no row is left with this {self.heading}; {choices}", value)
