"""Kit numbers. Each must be the one on one kit's label."""

import re
from collections.abc import Collection
from functools import partial

from rits.design.values import normalize_label, number_or_none
from rits.exchange.formats.grid import Row
from rits.exchange.packing_lists.ranges import Ranges
from rits.exchange.tables.cells import as_text, parse_label
from rits.exchange.tables.findings import Doubt
from rits.exchange.tables.identifiers import REMEDY, Identifiers
from rits.exchange.tables.table import Table

_LAST_KIT = re.compile(
    "(kit|med|pack)(no|number)?(to|end)|(to|end|last)((kit|med|pack)(no|number)?)?"
)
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
        self._lasts = [i for form, i in table.others().items() if _LAST_KIT.fullmatch(form)]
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
            self._require_one(row, number)
            if number.isdigit() and len(number) < self._width and not number.startswith("0"):
                self._table.doubt(_SHORT, row.line, number)
            self._numbers.add(number)
        return number

    def _require_one(self, row: Row, number: str) -> None:
        if (quantity := number_or_none(self._table.cell(row, "quantity"))) == 1:
            return
        # A column headed To may also hold a site's number, which is shorter.
        lasts = (as_text(row.cells[index]) for index in self._lasts)
        spans = (normalize_label(f"{number}-{last}") for last in lasts if len(last) >= len(number))
        has_last = any(Ranges([span]).may_be_several(span) for span in spans)
        if has_last or self._ranges.is_several(normalize_label(number), quantity):
            raise ValueError(f"this seems to stand for several kits; {_ONE_EACH}")
        if self._ranges.may_be_several(normalize_label(number)):
            self._table.doubt(_SEVERAL, row.line, number)
        if quantity is not None:
            self._table.doubt(_QUANTITY, row.line)
