"""Recognising a long table, which has a row for each visit or parameter of each participant."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from rits.design.values import normalize_label, parse_local_time
from rits.errors import Invalid
from rits.exchange.formats.grid import Row
from rits.exchange.tables.cells import as_text
from rits.exchange.tables.findings import listed
from rits.exchange.tables.table import Table

# What CDISC and EDC systems call each thing that rows can differ in. Of one thing's patterns, the
# first that the table has decides: one analysis visit rightly gathers several actual visits.
_PARAMETER = ("paramcd", "[a-z]{2}testcd", "paramn?", "(lb|qs|vs|eg)test", "fieldname")
_NAMES = "week|(visit|event)name|folder(name)?|instancename|studyevent(oid|name)?"
VISIT = ("avisit", "avisitn", "redcapeventname", "visit", "visitnum", _NAMES)
_TIME_POINT = ("atpt", "atptn", "[a-z]{2}tpt")
# These may mean the same, or something harmless.
_DOUBTFUL = "parameter|test|analyte|testname|variable|timepoint"
_FLAGS = r"anl\d\dfl|dtype|trtemfl|aeoccur|redcaprepeat(instrument|instance)"
TELLING = re.compile("|".join((*_PARAMETER, *VISIT, *_TIME_POINT, _DOUBTFUL, _FLAGS)))
_MANY_REPEATS = 10  # fewer are slips, which are listed by line


def columns_like(table: Table, *patterns: str) -> list[int]:
    others = table.others().items()
    return [index for each in patterns for form, index in others if re.fullmatch(each, form)]


def check_layout(table: Table, results: Mapping[str, list[Row]], by_visit: bool) -> None:
    """Refuse a table whose results are for several visits or parameters; warn if in doubt.

    `results` has the rows that give each endpoint. If they are read `by_visit`, visits may differ.
    """
    groups, mixed = list(results.values()) or [table.rows], []
    for patterns in (_PARAMETER, () if by_visit else VISIT[:-1], _TIME_POINT):
        found = columns_like(table, *patterns)
        if not found or table.conditions.keys() & found or len(values(table.rows, found[0])) < 2:
            continue
        one_column_for_all = patterns is _PARAMETER and len(groups) == 1
        if one_column_for_all or any(sum(map(bool, values(r, found[0]))) > 1 for r in groups):
            mixed.append(found[0])
        else:
            for name, rows in results.items():
                _warn_of(table, found[0], rows, f"The {name} results")
    if mixed:
        raise _long_table(table, mixed + columns_like(table, _FLAGS))
    for index in columns_like(table, _DOUBTFUL, *VISIT[-1:] * (not by_visit)):
        if index not in table.conditions:
            varied = [row for rows in groups if len(values(rows, index)) > 1 for row in rows]
            _warn_of(table, index, varied, "The results")


def refuse_repeats(table: Table, repeats: Sequence[Sequence[Row]], by_visit: bool) -> None:
    """One message, if these groups of rows, each of which should be one, come of the layout."""
    visits = columns_like(table, *VISIT) if by_visit else []
    differing = {
        form: index
        for form, index in table.others().items()
        if index not in visits
        and any(len(values(group[:20], index)) > 1 for group in repeats[:_MANY_REPEATS])
    }
    telling = [index for form, index in differing.items() if TELLING.fullmatch(form)]
    if telling or (differing and len(repeats) >= _MANY_REPEATS):
        raise _long_table(table, telling or differing.values())


def values(rows: Iterable[Row], index: int) -> list[str]:
    """A column's different values, in order. Dates are not the names of visits."""
    texts = dict.fromkeys(as_text(row.cells[index]) for row in rows)
    forms = {without_arm(text): text for text in texts}
    return [] if all(map(_is_date, filter(None, texts))) else list(forms.values())


def without_arm(visit: str) -> str:
    """REDCap names one event differently in each of its own arms."""
    return re.sub(r"_arm_\d+$", "", normalize_label(visit))


def _is_date(text: str) -> bool:
    for order in ("dmy", "mdy"):
        try:
            return bool(parse_local_time(text, order))
        except ValueError:
            continue
    return False


def _long_table(table: Table, columns: Iterable[int]) -> Invalid:
    found = ((table.headings[i][:40], values(table.rows, i)) for i in islice(columns, 6))
    varying = [(heading, texts) for heading, texts in found if len(texts) > 1]
    layout = "; ".join(f"{heading} ({listed(texts)})" for heading, texts in varying)
    heading, texts = varying[0]
    example = "" if heading.lower() == "dtype" else "Y" if "Y" in texts else texts[-1][:40]
    return Invalid.at(
        "where",
        f"this is a long table, whose rows differ in {layout}. Keep one row for each result "
        f"with `where`, as in --where '{heading}={example}'",
    )


def _warn_of(table: Table, index: int, rows: list[Row], what: str) -> None:
    if texts := values(rows, index):
        message = f"{what} are from rows with {table.headings[index]} {listed(texts)}. "
        table.warn("long_table", message + "If that is not meant, choose rows with `where`.")
