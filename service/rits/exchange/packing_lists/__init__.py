"""Packing lists: which arm is in which numbered kit."""

from collections.abc import Collection, Iterable
from functools import partial

from rits.design.values import is_blank, parse_expiry
from rits.errors import Invalid
from rits.exchange.formats.grid import Row
from rits.exchange.formats.source import Source, source_of
from rits.exchange.packing_lists.headings import LAYOUT
from rits.exchange.packing_lists.numbers import KitNumbers
from rits.exchange.packing_lists.status import Statuses
from rits.exchange.reading import Reading
from rits.exchange.safe_csv import write_csv
from rits.exchange.tables.cells import as_text, is_empty, parse_label
from rits.exchange.tables.conventions import date_order
from rits.exchange.tables.findings import Doubt, listed
from rits.exchange.tables.identifiers import REMEDY, Identifiers
from rits.exchange.tables.table import Table, read_table
from rits.schemas.imports import Account, KitsImported
from rits.store.database import Database
from rits.trial.commands.kits import PackedKit, load_kits
from rits.trial.domain.roles import Caller
from rits.trial.persistence.kit_queries import numbers_and_lots

_WRITTEN = ("kit", "arm", "lot", "expires", "site")
_ALTERED_LOT = Doubt(
    "altered_lot",
    "have a lot that a spreadsheet may have altered, so that a recall would miss them",
    f"If so, {REMEDY}.",
)
_NO_LOT = Doubt("no_lot", "have no lot, so a recall by lot will miss them")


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
    lot = partial(_lot, table, Identifiers(table.column("lot"), lots))
    expiry = partial(parse_expiry, order=date_order(table, ["expires"]))
    kits = [
        PackedKit(
            row.line,
            numbers.read(row),
            table.read(row, "arm", parse_label),
            table.read(row, "lot", partial(lot, row)),
            table.read(row, "expires", expiry),
            table.optional(row, "site", parse_label),
            statuses.unfit(row),
        )
        for row in table.rows
    ]
    table.raise_faults()
    if not kits:
        raise Invalid.at("file", "has a header but no kits")
    return kits, _with_lot_in_mind(table)


def _lot(table: Table, lots: Identifiers, row: Row, cell: object) -> str | None:
    if is_empty(cell):
        if "lot" in table.used and not is_blank(cell):
            table.doubt(_NO_LOT, row.line)
        return None
    lot = parse_label(cell)
    if cause := lots.alteration(cell):
        if lots.twin(lot) or "rounded" in cause:
            raise ValueError(f"{cause}; {REMEDY}")
        table.doubt(_ALTERED_LOT, row.line, as_text(cell))
    else:
        lots.add(lot)
    return lot


def _with_lot_in_mind(table: Table) -> Account:
    if "lot" not in table.used and (ignored := table.ignored_columns()):
        table.warn(
            "no_lot",
            f"No column was read as the lot, and these were ignored: {listed(ignored, 20)}. If one "
            "holds it, map it as lot=COLUMN: a lot cannot be added once the kits are loaded.",
        )
    return table.account()


def packing_list_csv(kits: Iterable[PackedKit]) -> bytes:
    return write_csv([_WRITTEN, *([getattr(kit, name) for name in _WRITTEN] for kit in kits)])
