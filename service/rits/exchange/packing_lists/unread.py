"""What a packing list seems to say of its kits in places that were not read."""

import re

from rits.exchange.tables.cells import as_text
from rits.exchange.tables.findings import listed
from rits.exchange.tables.headers import loosely
from rits.exchange.tables.table import Table

_LOT = re.compile(r"\b(lot|batch)\b", re.IGNORECASE)
_RIVALS = {"lot": "^lot|lot(no|number|id)?$|batch", "expires": "^exp|expir|retest|useb"}
_SITE = re.compile("site(number|id|no|num|nr|code)")


def warn_of_unread(table: Table) -> None:
    ignored = table.ignored_columns()
    if "lot" not in table.used:
        _warn_of_no_lot(table, ignored)
    for field, pattern in _RIVALS.items():
        rivals = listed(each for each in ignored if re.search(pattern, loosely(each)))
        if rivals and field in table.used and not table.reading.column(field):
            table.warn(
                "another_column",
                f"{table.heading(field)} was read as `{field}`, and not {rivals}. "
                f"To choose, map {field}=COLUMN.",
            )
    if "site" not in table.used and (site := next(filter(_is_site, ignored), None)):
        table.warn(
            "site_not_read",
            f"{site} was not read, so new kits are at the depot until they are shipped. If they "
            f"are at those sites already, map site={site}.",
        )


def _is_site(heading: str) -> bool:
    return bool(_SITE.fullmatch(loosely(heading)))


def _warn_of_no_lot(table: Table, ignored: list[str]) -> None:
    title = [row for row in table.header.grid.start if row.line < table.header.line]
    if lines := [row.line for row in title if _LOT.search(" ".join(map(as_text, row.cells)))]:
        cause = f"line {lines[0]}, above the headings, seems to give it. Put it in a column"
    elif ignored:
        cause = f"these were ignored: {listed(ignored, 20)}. If one holds it, map it as lot=COLUMN"
    else:
        return
    reason = "a lot cannot be added once the kits are loaded"
    table.warn("no_lot", f"No column was read as the lot, and {cause}: {reason}.")
