"""Columns that hold no field, yet say that a row may not be what it seems."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rits.exchange.formats.grid import Row
from rits.exchange.participants.long_tables import columns_like
from rits.exchange.tables.cells import as_text, is_empty
from rits.exchange.tables.findings import Doubt
from rits.exchange.tables.table import Table


class Sign(NamedTuple):
    heading: str  # a pattern for its loose form
    cell: str  # a pattern for what it says in such a row, in any case
    doubt: Doubt
    can_be_meant: bool = False  # if `where` chose by this column


_YES, _NO, _ANYTHING = "y|yes|1|true", "n|no|0|false", ".+"
_NOT_YES = f"(?!({_YES})$).*"
_NOT_A_NUMBER = r"(?![-+]?[\d.,]+$).+"
_CHOOSE = "To leave them out, choose rows with `where`."
_KEEP = "To leave them out, choose rows with `where`, as in --where {0}"

_WITHDRAWN = Doubt("withdrawn_rows", "seem to be deleted or cancelled, yet count", _CHOOSE)
_IMPUTED = Doubt(
    "imputed_values",
    "hold imputed or derived values, yet count as observed",
    _KEEP.format("DTYPE="),
)
_NOT_ANALYSED = Doubt(
    "not_for_analysis", "are not marked for analysis, yet count", _KEEP.format("ANL01FL=Y")
)
_BOUND = Doubt(
    "bounds",
    "may give a bound, which counts as if it were the value",
    "Check that it is the number that the protocol assigns to it.",
)
_IN_WORDS = Doubt(
    "text_results",
    "have no number, but a result as text, and were passed over",
    "Send the number that the protocol assigns to each, or a missing-data code.",
)
_NOT_EMERGENT = Doubt(
    "not_treatment_emergent",
    "are not marked as treatment-emergent, yet count",
    _KEEP.format("TRTEMFL=Y"),
)
_DENIED = Doubt("did_not_occur", "say that the event did not occur, yet count", _CHOOSE)
_IMPUTED_ONSET = Doubt(
    "imputed_onset",
    "have an onset that is partly imputed, yet counts as exact",
    "To keep only what is known, map the date as it was collected: onset=AESTDTC.",
)

_OF_ANY = (
    Sign("(is|record)?(deleted|inactive|inactivated)", _YES, _WITHDRAWN),
    Sign("recordactive", _NO, _WITHDRAWN),
    Sign("(result|record|test|sample)?status", "cancell?ed|deleted|invalid|rejected", _WITHDRAWN),
)
OF_RESULTS = (
    *_OF_ANY,
    Sign("dtype", _ANYTHING, _IMPUTED),
    Sign("anl01fl", _NOT_YES, _NOT_ANALYSED, can_be_meant=True),
    Sign(".*(operator|qualifier|sign|comparator|modifier|prefix)", "[<>]=?|[≤≥]", _BOUND),
)
OF_BLANKS = (Sign("[a-z]{2}stresc|avalc", _NOT_A_NUMBER, _IN_WORDS),)
OF_EVENTS = (
    *_OF_ANY,
    Sign("trtemfl", _NOT_YES, _NOT_EMERGENT, can_be_meant=True),
    Sign("aeoccur|aeyn", _NO, _DENIED),
)
OF_ONSETS = (Sign("astdtf", _ANYTHING, _IMPUTED_ONSET),)
HEADING = re.compile(
    "|".join(each.heading for each in (*OF_RESULTS, *OF_BLANKS, *OF_EVENTS, *OF_ONSETS))
)


def doubt(table: Table, rows: Sequence[Row], signs: Iterable[Sign]) -> None:
    for sign in signs:
        for index in columns_like(table, sign.heading):
            if sign.can_be_meant and index in table.conditions:
                continue
            for row in rows:
                text = "" if is_empty(row.cells[index]) else as_text(row.cells[index])
                if re.fullmatch(sign.cell, text, re.IGNORECASE):
                    table.doubt(sign.doubt, row.line, f"{table.headings[index]} {text or 'blank'}")
