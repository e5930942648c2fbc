"""Packing lists: which arm is in which numbered kit."""

import re
from collections.abc import Iterable

from rits.design.values import normalize_label, parse_local_time
from rits.errors import Fault, Invalid
from rits.exchange.formats.grid import MAX_FILE_ROWS
from rits.exchange.reading import Reading
from rits.exchange.safe_csv import write_csv
from rits.exchange.tables.table import parse_label, read_table
from rits.trial.commands.kits import PackedKit

_FIELDS = ("kit", "arm", "lot", "expires", "site")
# A spreadsheet keeps 15 digits of a number, and may write a long one as 1.23457E+11.
_ROUNDED = re.compile(r"\d([.,]\d+)?e\+\d\d", re.IGNORECASE)


def read_packing_list(content: bytes, reading: Reading) -> list[PackedKit]:
    """Arms and sites are as the file spells them. A refusal lists every bad row."""
    table = read_table(content, reading, ("kit", "kit_number", "kit_id"), MAX_FILE_ROWS)
    table.refuse_unknown_mappings(_FIELDS)
    table.find("arm", required=True)
    table.find("lot", "lot", "lot_number", "batch")
    table.find("expires", "expires", "expiry", "expiry_date", "expiration_date", required=True)
    table.find("site")
    table.refuse_hidden(table.rows)
    order = table.date_order(["expires"])

    def parse_day(cell: object) -> str:
        return parse_local_time(cell, order).date().isoformat()

    kits, lines = [], dict[str, int]()
    for row in table.rows:
        kit = table.read(row, "kit", _kit_number)
        if kit and (first := lines.setdefault(normalize_label(kit), row.line)) != row.line:
            table.faults.append(Fault("kit", f"line {first} has it too", kit, row.line))
        arm, lot = table.read(row, "arm", parse_label), table.read(row, "lot", parse_label, None)
        expires = table.read(row, "expires", parse_day)
        site = table.read(row, "site", parse_label, None)
        kits.append(PackedKit(row.line, kit, arm, lot, expires, site))
    table.raise_faults()
    if not kits:
        raise Invalid.at("file", "has a header but no kits")
    return kits


def _kit_number(cell: object) -> str:
    text = parse_label(cell)
    if _ROUNDED.fullmatch(text) or (isinstance(cell, int | float) and cell >= 1e15):
        raise ValueError("a spreadsheet has rounded this number; keep the column as text")
    return text


def packing_list_csv(kits: Iterable[PackedKit]) -> bytes:
    return write_csv([_FIELDS, *([getattr(kit, name) for name in _FIELDS] for kit in kits)])
