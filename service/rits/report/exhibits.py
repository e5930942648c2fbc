"""What pages are made of. All text here is plain; the templates escape it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from markupsafe import Markup

ABSENT = "–"
_MOST_COLUMNS = 10  # besides the first; more would run off a sheet of A4
_LINE = 108  # the characters of a table that fit across one


class Flagged(str):
    """A cell that must catch the eye."""


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    prose: bool = False  # its cells are words, and so align left

    @property
    def fits(self) -> bool:
        """Whether every row can stand on one line, if the headings wrap."""
        words = [max(heading.split() or [""], key=len) for heading in self.header]
        columns = zip(words, *self.rows, strict=False)
        return sum(2 + max(map(len, column)) for column in columns) <= _LINE

    def pieces(self) -> list[Self]:
        """The table, cut into as few as fit a page. Each repeats the first column."""
        columns = max(1, len(self.header) - 1)
        size = math.ceil(columns / math.ceil(columns / _MOST_COLUMNS))
        return [
            replace(
                self,
                header=[self.header[0], *self.header[start : start + size]],
                rows=[[row[0], *row[start : start + size]] for row in self.rows],
            )
            for start in range(1, columns + 1, size)
        ]


@dataclass(frozen=True)
class Exhibit:
    """A table, a plot, or a plot and the table that stands behind it."""

    title: str
    table: Table = Table((), ())
    note: str = ""
    plot: Markup | None = None
    legend: Sequence[tuple[Markup, str]] = ()


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    exhibits: Sequence[Exhibit]


def number(value: float | None, scale: float = 1.0) -> str:
    """To about a thousandth of `scale`, so that a column's decimals line up."""
    if value is None or math.isnan(value):
        return ABSENT
    decimals = max(0, 3 - math.floor(math.log10(scale))) if scale > 0 else 0
    text = f"{value:z.4g}" if abs(value) >= 1e9 or decimals > 6 else f"{value:z.{decimals}f}"
    return text.replace("-", "−")


def exact(value: float) -> str:
    """A number that someone entered, as they entered it."""
    return f"{value:z.10g}".replace("-", "−")


def percent(share: float) -> str:
    """Rounding never turns "some" into 0%, or "most" into 100%."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def out_of(events: int, count: int) -> str:
    return f"{events}/{count} ({percent(events / count)})" if count else f"{events}/0"


def when(time: str | None) -> str:
    return f"{time[:10]} {time[11:16]} UTC" if time else ""


def sentence(text: str) -> str:
    """`capitalize` would put the rest in lower case."""
    return text[:1].upper() + text[1:]
