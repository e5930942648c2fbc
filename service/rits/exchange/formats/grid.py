"""What every format is read into: numbered rows of cells, one after another."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

from rits.errors import RitsError, TooLarge
from rits.exchange.formats.source import Source

START = 60  # rows, to allow for a title and notes above the header
MAX_COLUMNS = 16_384
MAX_UPLOADED_ROWS = 200_000
MAX_UPLOADED_CELLS = 4_000_000
TOO_LONG = (
    "send only the rows and columns that are needed, or give the file to the command line "
    "(`rits import` or `rits kits import`), which reads any length"
)


class Row(NamedTuple):
    line: int  # in a data set, which has no lines, the observation's number
    cells: list[object]
    hidden: bool = False

    def at(self, index: int) -> object:
        return self.cells[index] if index < len(self.cells) else None


class Grid(NamedTuple):
    """One way to read a file: by one delimiter, or one sheet."""

    start: list[Row]
    # Every row, from the top. It is told which columns are wanted, and may leave the others blank.
    rows: Callable[[Collection[int]], Iterator[Row]]
    delimiter: str | None = None
    quoted: bool = False  # whether it begins with a quotation mark, as R's files do
    sheet: str | None = None
    hidden: bool = False
    hidden_columns: Collection[int] = ()
    stale: bool = False  # whether its formulas were not recalculated when it was saved
    damage: RitsError | None = None  # what cut `start` short


@dataclass(frozen=True)
class Unreadable:
    """A cell that is refused if it is needed, and harmless if it is not."""

    why: str

    def __str__(self) -> str:
        return self.why


@dataclass(frozen=True)
class MergedDown(Unreadable):
    """A cell under a merged one. It shares its id or its visit, but cannot share a result."""

    value: object


@dataclass(frozen=True)
class Struck(Unreadable):
    """A cell that is struck through. It can still head a column, or leave its row out."""

    value: object


class Formatted(float):
    """A number that its format shows as a label, such as 007 or 101-007, or with a unit."""

    text: str
    suffix: str  # what the format puts after the digits

    @classmethod
    def of(cls, number: float, text: str, suffix: str = "") -> Self:
        formatted = cls(number)
        formatted.text, formatted.suffix = text, suffix
        return formatted


def percentage(number: float) -> Unreadable:
    return Unreadable(
        f"shown as {number * 100:g}% but stored as {number:g}; "
        "give it as a plain number in the design's unit"
    )


class Size:
    """Counts what has been read, so that a small upload cannot unfold into a huge table."""

    def __init__(self, source: Source) -> None:
        self._is_upload = isinstance(source, bytes)
        self._rows = self._cells = 0

    def add_row(self, width: int) -> None:
        self._rows += 1
        if width > MAX_COLUMNS:
            raise TooLarge.at("file", f"expected at most {MAX_COLUMNS} columns")
        self.add_cells(width)

    def add_cells(self, count: int) -> None:
        self._cells += count
        if self._is_upload and (self._rows > MAX_UPLOADED_ROWS or self._cells > MAX_UPLOADED_CELLS):
            limits = f"{MAX_UPLOADED_ROWS} rows and {MAX_UPLOADED_CELLS} cells"
            raise TooLarge.at("file", f"an upload may have {limits}; {TOO_LONG}")
