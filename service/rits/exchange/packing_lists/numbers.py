"""Kit numbers. Each must be the one on one kit's label."""

import re
from collections.abc import Collection, Iterable
from functools import partial

from rits.design.values import normalize_label, number_or_none
from rits.exchange.formats.grid import Row
from rits.exchange.packing_lists.ranges import Ranges
from rits.exchange.tables.cells import as_text, parse_label
from rits.exchange.tables.findings import Doubt
from rits.exchange.tables.identifiers import LIKE_A_DATE, REMEDY, Identifiers
from rits.exchange.tables.table import Table

_KIT = "(kit|med|pack)(no|number)?"
_LAST_KIT = re.compile(f"{_KIT}(to|end)|(to|end|last){_KIT}")
_LAST = re.compile("to|end|last")  # the last kit, or else a site or a year
_ONE_EACH = "give each kit a row of its own, or say with a `quantity` of 1 that it is one kit"
_SEVERAL = Doubt(
    "several_kits",
    "have a kit number that may stand for several kits, yet count as one",
    f"To settle it, {_ONE_EACH}.",
)
_QUANTITY = Doubt(
    "quantity",
    "have a quantity other than 1",
    "Each row is one kit, whatever it holds. If a row stands for several kits, list each of them.",
)
_LIKE_DATES = Doubt(
    "altered_kit",
    "have a kit number that a spreadsheet may have turned into a date",
    f"If the labels read otherwise, {REMEDY}.",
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
        self._ranges = Ranges(map(normalize_label, texts))
        others = table.others().items()
        self._lasts = [index for form, index in others if _LAST_KIT.fullmatch(form)]
        self._doubtful_lasts = [index for form, index in others if _LAST.fullmatch(form)]
        self._width = max((len(each) for each in (*texts, *loaded) if each.isdigit()), default=0)

    def read(self, row: Row) -> str:
        number: str = self._table.read(row, "kit", partial(self._parse, row))
        return number

    def _parse(self, row: Row, cell: object) -> str:
        number = parse_label(cell)
        if (first := self._lines.setdefault(normalize_label(number), row.line)) != row.line:
            raise ValueError(f"line {first} has it too")
        if number not in self._numbers:
            if (cause := self._numbers.alteration(cell)) == LIKE_A_DATE:
                self._table.doubt(_LIKE_DATES, row.line, number)
            elif cause:
                raise ValueError(f"{cause}; {REMEDY}")
            self._require_one(row, number)
            if number.isdigit() and len(number) < self._width and not number.startswith("0"):
                self._table.doubt(_SHORT, row.line, number)
            self._numbers.add(number)
        return number

    def _require_one(self, row: Row, number: str) -> None:
        if (quantity := number_or_none(self._table.cell(row, "quantity"))) == 1:
            return
        form = normalize_label(number)
        if self._ranges.is_several(form, quantity) or _runs_on(form, row, self._lasts):
            raise ValueError(f"this seems to stand for several kits; {_ONE_EACH}")
        if self._ranges.may_be_several(form) or _runs_on(form, row, self._doubtful_lasts):
            self._table.doubt(_SEVERAL, row.line, number)
        if quantity is not None:
            self._table.doubt(_QUANTITY, row.line)


def _runs_on(first: str, row: Row, columns: Iterable[int]) -> bool:
    """Whether one of these columns could end a range. A site's number is shorter than a kit's."""
    lasts = (normalize_label(as_text(row.cells[index])) for index in columns)
    spans = (f"{first}-{last}" for last in lasts if len(last) >= len(first))
    return any(Ranges([span]).may_be_several(span) for span in spans)
