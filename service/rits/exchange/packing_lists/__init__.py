"""Packing lists: which arm is in which numbered kit."""

import re
from collections.abc import Collection, Iterable, Iterator
from functools import partial

from rits.design.dates import DateOrder
from rits.design.values import parse_expiry
from rits.errors import Invalid
from rits.exchange.formats.grid import Row
from rits.exchange.formats.source import Source, source_of
from rits.exchange.packing_lists.headings import LAYOUT
from rits.exchange.packing_lists.lots import Lots, doubt_dragged, doubt_expiries
from rits.exchange.packing_lists.numbers import KitNumbers
from rits.exchange.packing_lists.status import Statuses
from rits.exchange.packing_lists.unread import warn_of_unread
from rits.exchange.reading import Reading
from rits.exchange.safe_csv import write_csv
from rits.exchange.tables.cells import as_text, is_empty, parse_label
from rits.exchange.tables.conventions import date_order
from rits.exchange.tables.findings import Doubt
from rits.exchange.tables.table import Table, read_table
from rits.schemas.imports import Account, KitsImported
from rits.schemas.kits import KitView
from rits.store.database import Database
from rits.trial.commands.kits import PackedKit, load_kits
from rits.trial.domain.roles import Caller
from rits.trial.persistence.kit_queries import numbers_and_lots

_WRITTEN = ("kit", "arm", "lot", "expires", "site")
_TOTALS = Doubt("totals", "give a total, and were passed over")
_TOTAL = re.compile(r"(grand |sub[- ]?)?totals?(:|\s|$)", re.IGNORECASE)
_SHORT_MONTH = re.compile(r"([A-Za-z]{3}|\d\d?)[-/ ]\d\d")


def import_kits(
    database: Database, caller: Caller, source: Source, reading: Reading, dry_run: bool = False
) -> KitsImported:
    with database.read() as connection:
        loaded, lots = numbers_and_lots(connection, caller.trial)
    packed, account = read_packing_list(source, reading, loaded, lots)
    return load_kits(database, caller, packed, source_of(source), account, dry_run)


def read_packing_list(
    source: Source, reading: Reading, loaded: Collection[str] = (), lots: Collection[str] = ()
) -> tuple[list[PackedKit], Account]:
    """`loaded` and `lots` are the trial's so far. Arms and sites stay as the file spells them."""
    table = read_table(source, reading, LAYOUT)
    table.require("arm", "expires")
    numbers, statuses = KitNumbers(table, loaded), Statuses(table)
    table.refuse_hidden(table.rows)
    lot = Lots(table, lots)
    expiry = partial(_expiry, date_order(table, ["expires"]))
    kits = [
        PackedKit(
            row.line,
            numbers.read(row),
            table.read(row, "arm", parse_label),
            lot.read(row),
            table.read(row, "expires", expiry),
            table.optional(row, "site", parse_label),
            statuses.unfit(row),
        )
        for row in _kit_rows(table)
    ]
    table.raise_faults()
    if not kits:
        raise Invalid.at("file", "has a header but no kits")
    warn_of_unread(table)
    doubt_dragged(table, kits)
    doubt_expiries(table, kits)
    return kits, table.account()


def _expiry(order: DateOrder | None, cell: object) -> str:
    if _SHORT_MONTH.fullmatch(as_text(cell)):
        raise ValueError(
            "this may be a month or a day; write the year in full, as in 06/2028. Excel shortens "
            "it when it saves a CSV file, so send the workbook or the original file"
        )
    return parse_expiry(cell, order)


def _kit_rows(table: Table) -> Iterator[Row]:
    for row in table.rows:
        has_total = any(_TOTAL.match(as_text(cell)) for cell in row.cells)
        is_named_total = _TOTAL.fullmatch(as_text(table.cell(row, "kit")))
        if is_named_total or (has_total and is_empty(table.cell(row, "expires"))):
            table.doubt(_TOTALS, row.line)
            table.passed_over += 1
        else:
            yield row


def packing_list_csv(kits: Iterable[KitView]) -> bytes:
    return write_csv([_WRITTEN, *([getattr(kit, name) for name in _WRITTEN] for kit in kits)])
