"""Recognising a long table, which has a row for each visit or parameter of each participant."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice

from rits.design.values import is_blank, normalize_label, parse_local_time
from rits.errors import Invalid
from rits.exchange.formats.grid import Row
from rits.exchange.tables.headers import loosely
from rits.exchange.tables.selection import as_text
from rits.exchange.tables.table import Table

# What CDISC and REDCap call each thing that rows can differ in. Of one thing's patterns, the first
# that the table has decides: one analysis visit rightly gathers several actual visits.
_PARAMETER = ("paramcd", "[a-z]{2}testcd", "paramn?", "(lb|qs|vs|eg)test", "field_name")
_VISIT = ("avisit", "avisitn", "redcap_event_name", "visit", "visitnum")
_TIME_POINT = ("atpt", "atptn", "[a-z]{2}tpt")
# These may mean the same, or something harmless.
_DOUBTFUL = re.compile("parameter|test|analyte|variable|week|time_?point|(visit|event)_?name")
_FLAGS = re.compile(r"anl\d\dfl|dtype|redcap_repeat_(instrument|instance)")
_MANY_REPEATS = 10  # fewer are slips, which are listed by line


def check_layout(table: Table, endpoints: Sequence[str]) -> None:
    """Refuse a table whose results are for several visits or parameters; warn if in doubt."""
    columns = {loosely(heading): index for index, heading in enumerate(table.headings)}
    free = {form: index for form, index in columns.items() if index not in table.used.values()}
    results = [_with_result(table, name) for name in endpoints] or [table.rows]
    mixed = []
    for patterns in (_PARAMETER, _VISIT, _TIME_POINT):
        found = [
            i for pattern in patterns for form, i in free.items() if re.fullmatch(pattern, form)
        ]
        if not found or table.conditions.keys() & found or len(_values(table.rows, found[0])) < 2:
            continue
        one_column_for_all = patterns is _PARAMETER and len(results) == 1
        if one_column_for_all or any(_names_several(rows, found[0]) for rows in results):
            mixed.append(found[0])
        else:
            for name, rows in zip(endpoints, results, strict=False):
                _warn_of(table, found[0], rows, f"The {name} results")
    if mixed:
        raise _long_table(table, mixed + [i for form, i in free.items() if _FLAGS.fullmatch(form)])
    for form, index in free.items():
        if _DOUBTFUL.fullmatch(form) and index not in table.conditions:
            varied = [row for rows in results if len(_values(rows, index)) > 1 for row in rows]
            _warn_of(table, index, varied, "The results")
    if "dtype" in columns:
        _warn_of_imputation(table, columns["dtype"], results)


def refuse_repeats(table: Table, rows: Iterable[Row]) -> None:
    """One message, if participants have several of `rows` because of how the table is laid out."""
    by_id = defaultdict(list)
    for row in rows:
        by_id[normalize_label(as_text(table.cell(row, "participant_id")))].append(row)
    repeats = [group for name, group in by_id.items() if name and len(group) > 1]
    differing = [
        index
        for index, heading in enumerate(table.headings)
        if heading
        and index not in table.used.values()
        and any(len(_values(group[:20], index)) > 1 for group in repeats[:_MANY_REPEATS])
    ]
    known = re.compile("|".join((*_PARAMETER, *_VISIT, _DOUBTFUL.pattern, _FLAGS.pattern)))
    telling = [index for index in differing if known.fullmatch(loosely(table.headings[index]))]
    if telling or (differing and len(repeats) >= _MANY_REPEATS):
        raise _long_table(table, telling or differing)


def _names_several(rows: Iterable[Row], index: int) -> bool:
    return sum(map(bool, _values(rows, index))) > 1


def _with_result(table: Table, name: str) -> list[Row]:
    return [row for row in table.rows if not is_blank(table.cell(row, name))]


def _values(rows: Iterable[Row], index: int) -> list[str]:
    """A column's different values, in order. Dates are not the names of visits."""
    texts = dict.fromkeys(as_text(row.at(index)) for row in rows)
    # REDCap names one event differently in each of its own arms.
    forms = {re.sub(r"_arm_\d+$", "", normalize_label(text)): text for text in texts}
    return [] if all(map(_is_date, filter(None, texts))) else list(forms.values())


def _is_date(text: str) -> bool:
    for order in ("dmy", "mdy"):
        try:
            return bool(parse_local_time(text, order))
        except ValueError:
            continue
    return False


def _listed(values: Sequence[str]) -> str:
    return ", ".join(value[:40] or "blank" for value in values[:6]) + ", …" * (len(values) > 6)


def _long_table(table: Table, columns: Iterable[int]) -> Invalid:
    found = ((table.headings[i][:40], _values(table.rows, i)) for i in islice(columns, 6))
    varying = [(heading, values) for heading, values in found if len(values) > 1]
    layout = "; ".join(f"{heading} ({_listed(values)})" for heading, values in varying)
    heading, values = varying[0]
    return Invalid.at(
        "where",
        f"this is a long table, whose rows differ in {layout}. Keep one row for each participant "
        f"with --where, or where= on /import, such as --where '{heading}={values[-1][:40]}'",
    )


def _warn_of(table: Table, index: int, rows: list[Row], what: str) -> None:
    if values := _values(rows, index):
        message = f"{what} are from rows with {table.headings[index]} {_listed(values)}. "
        table.warn(
            "long_table", message + "If that is not what is meant, choose rows with `where`."
        )


def _warn_of_imputation(table: Table, index: int, results: list[list[Row]]) -> None:
    rows = {row.line: row for rows in results for row in rows}.values()
    if derived := [row for row in rows if as_text(row.at(index)) not in ("", "NA", ".")]:
        table.warn(
            "imputed_values",
            f"{len(derived)} of the rows hold imputed or derived values (DTYPE "
            f"{_listed(_values(derived, index))}), which count as if observed. "
            "To leave them out, add --where DTYPE= (on /import, where=DTYPE=).",
        )
