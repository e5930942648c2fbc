"""Lots and their expiries. A recall finds only the kits whose lot is spelt exactly as its own."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import partial
from itertools import groupby

from rits.exchange.formats.grid import Row
from rits.exchange.tables.cells import as_text, is_empty, parse_label
from rits.exchange.tables.findings import Doubt
from rits.exchange.tables.headers import loosely
from rits.exchange.tables.identifiers import REMEDY, Identifiers
from rits.exchange.tables.table import Table
from rits.trial.commands.kits import PackedKit

_NO_LOT = Doubt("no_lot", "have no lot, so a recall by lot will miss them")
_NOT_A_LOT = re.compile(r"""["'”″〃?–—-]+|n/a|none|tb[acd]|ditto|(same )?as above""", re.IGNORECASE)
_ALTERED = Doubt(
    "altered_lot",
    "have a lot that a spreadsheet may have altered, so that a recall would miss them",
    f"If so, {REMEDY}.",
)
_RESPELT = Doubt(
    "similar_lots",
    "have a lot that is much like another, whose recall would miss them",
    "If it is the same lot, spell it the same.",
)
_TWO_EXPIRIES = Doubt(
    "lot_expiries",
    "expire on another day than the first kit of their lot",
    "Excel counts up when a date is dragged down a column, so check them against the labels.",
)
_DRAGGED = Doubt(
    "lots_count_up",
    "have a lot of their own, whose number counts up from row to row",
    "Excel does that when a lot is dragged down a column, so check them against the labels.",
)
_NUMBERED = re.compile(r"(.*?)(\d+)(\D*)", re.ASCII)
_SHORTEST_RUN = 3
_FAR = Doubt("far_expiry", "expire after 2099", "Check them against the labels.")


class Lots:
    def __init__(self, table: Table, loaded: Collection[str]) -> None:
        self._table, self._lots = table, Identifiers(table.column("lot"), loaded)
        self._spellings = {loosely(each): each for each in loaded}

    def read(self, row: Row) -> str | None:
        lot: str | None = self._table.read(row, "lot", partial(self._parse, row))
        return lot

    def _parse(self, row: Row, cell: object) -> str | None:
        if is_empty(cell) or _NOT_A_LOT.fullmatch(as_text(cell)):
            if "lot" in self._table.used:
                self._table.doubt(_NO_LOT, row.line)
            return None
        lot = parse_label(cell)
        if cause := self._lots.alteration(cell):
            if self._lots.twin(lot) or "rounded" in cause:
                raise ValueError(f"{cause}; {REMEDY}")
            self._table.doubt(_ALTERED, row.line, as_text(cell))
        else:
            self._lots.add(lot)
        if (first := self._spellings.setdefault(loosely(lot), lot)) != lot:
            self._table.doubt(_RESPELT, row.line, f"{lot} beside {first}")
        return lot


def doubt_dragged(table: Table, kits: Sequence[PackedKit]) -> None:
    sizes = Counter(kit.lot for kit in kits)

    def series(place: int) -> tuple[str, int, str] | None:
        """The same for L1, L2 and L3 in successive rows."""
        lot = kits[place].lot
        match = _NUMBERED.fullmatch(lot) if lot and sizes[lot] == 1 else None
        return (match[1], int(match[2]) - place, match[3]) if match else None

    for key, places in groupby(range(len(kits)), series):
        if key and len(run := [kits[place] for place in places]) >= _SHORTEST_RUN:
            for kit in run:
                table.doubt(_DRAGGED, kit.line or 0, kit.lot)


def doubt_expiries(table: Table, kits: Sequence[PackedKit]) -> None:
    of_lot: dict[str, str] = {}
    for kit in kits:
        line = kit.line or 0
        if kit.lot and of_lot.setdefault(kit.lot, kit.expires) != kit.expires:
            table.doubt(_TWO_EXPIRIES, line, kit.lot)
        if kit.expires >= "2100":
            table.doubt(_FAR, line, kit.expires)
