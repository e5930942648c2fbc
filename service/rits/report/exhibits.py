"""What pages are made of. All text here is plain; the templates escape it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from rits.design import Design
from rits.schemas.looks import Measure


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Exhibit:
    """A table, and perhaps the plot that it stands behind."""

    title: str
    table: Table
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
        return "–"
    decimals = max(0, 3 - math.floor(math.log10(scale))) if scale > 0 else 0
    text = f"{value:z.4g}" if abs(value) >= 1e9 or decimals > 6 else f"{value:z.{decimals}f}"
    return text.replace("-", "−")


def scale_of(design: Design, name: Measure) -> float:
    return 1.0 if name == "utility" else design.endpoints[name].width


def when(time: str | None) -> str:
    return f"{time[:10]} {time[11:16]} UTC" if time else ""
