"""What every format is read into: numbered rows of cells, within stated limits."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple, Self

from rits.errors import RitsError, TooLarge

MAX_FILE_ROWS = 200_000
MAX_COLUMNS = 16_384
MAX_CELLS = 4_000_000


class Row(NamedTuple):
    line: int  # in a data set, which has no lines, the observation's number
    cells: list[object]
    hidden: bool = False

    def at(self, index: int) -> object:
        return self.cells[index] if index < len(self.cells) else None


class Grid(NamedTuple):
    rows: list[Row]
    delimiter: str | None = None
    quoted: bool = False  # whether it begins with a quotation mark, as R's files do
    sheet: str | None = None
    hidden: bool = False
    hidden_columns: Collection[int] = ()
    stale: bool = False  # whether its formulas were not recalculated when it was saved
    damage: RitsError | None = None  # what stopped the reading early


# One way to read a file: by one delimiter, or one sheet. It may stop after so many rows.
GridReader = Callable[[int | None], Grid]


@dataclass(frozen=True)
class Unreadable:
    """A cell that is refused if it is needed, and harmless if it is not."""

    why: str


@dataclass(frozen=True)
class MergedDown(Unreadable):
    """A cell under a merged one. It shares its id or its visit, but cannot share a result."""

    value: object


class Formatted(float):
    """A number that its format shows as a label, such as 007 or 101-007."""

    text: str

    @classmethod
    def of(cls, number: float, text: str) -> Self:
        formatted = cls(number)
        formatted.text = text
        return formatted


def percentage(number: float) -> Unreadable:
    return Unreadable(
        f"shown as {number * 100:g}% but stored as {number:g}; "
        "give it as a plain number in the design's unit"
    )


class Size:
    """Counts what has been read, so that a small file cannot unfold into a huge table."""

    def __init__(self) -> None:
        self._rows = self._cells = 0

    def add_row(self, width: int) -> None:
        self._rows += 1
        if self._rows > MAX_FILE_ROWS or width > MAX_COLUMNS:
            message = f"expected at most {MAX_FILE_ROWS} rows and {MAX_COLUMNS} columns"
            raise TooLarge.at("file", message)
        self.add_cells(width)

    def add_cells(self, count: int) -> None:
        self._cells += count
        if self._cells > MAX_CELLS:
            raise TooLarge.at("file", f"expected at most {MAX_CELLS} cells")
