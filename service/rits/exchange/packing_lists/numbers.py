"""Kit numbers. Each must be the one on one kit's label."""

import re
from collections.abc import Collection, Iterable
from functools import partial
from itertools import pairwise

from rits.design.values import normalize_label, number_or_none
from rits.exchange.formats.grid import Row
from rits.exchange.tables.cells import as_text, parse_label
from rits.exchange.tables.findings import Doubt
from rits.exchange.tables.identifiers import REMEDY, Identifiers
from rits.exchange.tables.table import Table

_RANGE = re.compile(r"(\D*)(\d{1,18})-\1?(\d{1,18})", re.ASCII)
_SEVERAL = re.compile(r"\d( - | ?(to|thru|through|\.{2,3}|[,;&]) ?)[a-z-]{0,5}\d")
_QUANTITY = Doubt(
    "quantity",
    "have a quantity other than 1",
    "Each row is one kit, whatever it holds. If a row stands for several kits, list each of them.",
)
_SHORT = Doubt(
    "short_numbers",
    "have a kit number that is shorter than others",
    f"If the labels have leading zeros, a spreadsheet has dropped them: {REMEDY}.",
)


class KitNumbers:
    def __init__(self, table: Table, loaded: Collection[str]) -> None:
        cells = table.column("kit")
        self._table, self._numbers = table, Identifiers(cells, loaded)
        self._lines: dict[str, int] = {}
        texts = list(map(as_text, cells))
        self._has_ranges = _are_ranges(texts)
        self._width = max((len(each) for each in (*texts, *loaded) if each.isdigit()), default=0)

    def read(self, row: Row) -> str:
        number: str = self._table.read(row, "kit", partial(self._parse, row))
        return number

    def _parse(self, row: Row, cell: object) -> str:
        number = parse_label(cell)
        if (first := self._lines.setdefault(normalize_label(number), row.line)) != row.line:
            raise ValueError(f"line {first} has it too")
        if number not in self._numbers:
            if cause := self._numbers.alteration(cell):
                raise ValueError(f"{cause}; {REMEDY}")
            self._require_one(row, normalize_label(number))
            if number.isdigit() and len(number) < self._width and not number.startswith("0"):
                self._table.doubt(_SHORT, row.line, number)
            self._numbers.add(number)
        return number

    def _require_one(self, row: Row, number: str) -> None:
        quantity = number_or_none(self._table.cell(row, "quantity"))
        is_range = _span(number) and (self._has_ranges if quantity is None else quantity > 1)
        if quantity != 1 and (is_range or _SEVERAL.search(number)):
            raise ValueError(
                "this seems to stand for several kits; give each kit a row of its own "
                "(if it is one kit's number, say so with a `quantity` of 1)"
            )
        if quantity not in (None, 1):
            self._table.doubt(_QUANTITY, row.line)


def _span(number: str) -> tuple[str, int, int] | None:
    match = _RANGE.fullmatch(number)
    if match is None or not 0 < int(match[3]) - int(match[2]) < 1000:
        return None
    return match[1], int(match[2]), int(match[3])


def _are_ranges(numbers: Iterable[str]) -> bool:
    """1001-1050 and 1051-1100 are. 101-205 and 101-206 overlap, so they are kits of site 101."""
    spans = [_span(each) for each in map(normalize_label, numbers) if _RANGE.fullmatch(each)]
    ordered = sorted(filter(None, spans))
    apart = all(one[0] != other[0] or one[2] < other[1] for one, other in pairwise(ordered))
    return apart and len(ordered) == len(spans)
