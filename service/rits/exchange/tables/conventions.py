"""How a table writes numbers and dates, as far as its own cells and the options show it."""

from collections.abc import Collection, Iterable
from datetime import date

from rits.design.dates import DateOrder, Month, evident_order, has_order
from rits.design.values import DECLARED, DecimalMark, Notation, evident_mark, has_two_readings
from rits.exchange.tables.cells import as_text
from rits.exchange.tables.findings import Doubt
from rits.exchange.tables.table import Table


def notation(table: Table, numeric: Iterable[str], declared: DecimalMark | None) -> Notation:
    """The file's other numbers can show that 1,234 is a fraction, but never a thousand."""
    if table.reading.decimal:
        return DECLARED[table.reading.decimal]
    cells = {cell for name in numeric for cell in table.column(name)}
    marks = list({mark for cell in cells if (mark := evident_mark(cell))})
    if declared and marks in ([], [declared]):
        thousands = DECLARED[declared].thousands
        if not marks and any(has_two_readings(c) and thousands in str(c) for c in cells):
            table.warn(
                "thousands_assumed",
                f"Numbers such as 1{thousands}234 were read as 1234, as the design's `decimal` "
                "says; the file does not show it.",
            )
        return DECLARED[declared]
    if len(marks) == 1:
        return Notation(marks[0])
    return Notation("" if marks or table.header.grid.delimiter == ";" else ".")


def date_order(table: Table, names: Collection[str]) -> DateOrder | None:
    """One 13/04/2026 settles 03/04/2026, unless a spreadsheet has converted some dates."""
    for name in names:
        _doubt_swapped(table, name)
    cells = {cell for name in names for cell in table.column(name)}
    orders = {order for cell in cells if (order := evident_order(cell))}
    settled = len(orders) == 1 and not any(isinstance(cell, date) for cell in cells)
    return table.reading.dates or (orders.pop() if settled else None)


def _doubt_swapped(table: Table, name: str) -> None:
    """Excel leaves as text the dates that it cannot read in its own order, and swaps the rest."""
    cells = table.column(name)
    if not any(map(has_order, cells)):
        return
    swapped = Doubt(
        "dates_swapped",
        f"have a date in {table.heading(name)} whose day and month Excel may have "
        "swapped, as it left others in that column as text",
        "They were read as Excel stored them. Check them against the original file.",
    )
    for row, cell in zip(table.rows, cells, strict=True):
        if isinstance(cell, date) and not isinstance(cell, Month) and cell.month != cell.day <= 12:
            table.doubt(swapped, row.line, as_text(cell))
