"""Cells of a sheet that hold nothing of their own, because they are part of a range."""

from collections.abc import Iterable
from typing import Any

from rits.exchange.formats.grid import MergedDown, Row, Size, Unreadable


def columns_of(area: Any, row: Row, size: Size) -> range:
    """The row is lengthened to hold them."""
    missing = max(area.max_col - len(row.cells), 0)
    size.add_cells(missing + area.max_col - area.min_col + 1)
    row.cells.extend([None] * missing)
    return range(area.min_col - 1, area.max_col)


class Merged:
    """Marks the merged cells of rows that come in order."""

    def __init__(self, areas: Iterable[Any], size: Size) -> None:
        self._coming, self._size = sorted(areas, key=lambda area: -area.min_row), size
        self._open: list[tuple[Any, object]] = []  # each with the value that it shows

    def mark(self, row: Row) -> None:
        is_note = len(row.cells) == 1  # a title or a footnote
        while self._coming and self._coming[-1].min_row <= row.line:
            area = self._coming.pop()
            shows = area.min_row == row.line and not (is_note and area.max_row == row.line)
            self._open.append((area, row.at(area.min_col - 1) if shows else None))
        self._open = [(area, value) for area, value in self._open if area.max_row >= row.line]
        for area, value in self._open:
            why = f"merged with its neighbours ({area.coord}); unmerge them"
            first, *others = columns_of(area, row, self._size)
            # What is under a merged cell is unseen, even if some program left a value there.
            if row.line > area.min_row:
                row.cells[first] = None if value is None else MergedDown(why, value)
            for index in others:
                row.cells[index] = None if value is None else Unreadable(why)
