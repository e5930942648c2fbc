"""The units that a table gives. rits converts nothing, so they must agree with the design.

A file is refused only where it says for certain that a unit is that of the values.
"""

import re
from typing import NamedTuple

from rits.errors import Invalid
from rits.exchange.formats.grid import Formatted
from rits.exchange.participants.unit_names import (
    CONCENTRATION,
    is_concentration,
    known,
    looks_like_unit,
    meaning,
)
from rits.exchange.tables.cells import as_text, is_empty
from rits.exchange.tables.findings import listed
from rits.exchange.tables.headers import loosely
from rits.exchange.tables.table import Table

# The first four are for loose headings.
HEADING = re.compile(r".*(u|un|units?|uom|unitofmeasure)|units?\(.*")  # all that may matter
_OF_SOMETHING = re.compile(r"(?!dos).*(units?|uom)|units?\(.*")
_GENERAL = "(result|lab)?units?|uom|unitofmeasure"
_TEST_NAME = "parameter|analyte|([a-z]{2})?test(name)?"
_ADAM_VALUES = ("aval", "chg", "base")
_RESULT_ENDING = re.compile("(?<=stres)[nc]$|(?:(?<=^rpt)|(?<=^cnv)|(?<=^si))res[nc]$")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]{1,20})[)\]]$")


class _Stated(NamedTuple):
    heading: str
    units: list[str]
    is_sure: bool = True  # that they are the units of the values, and of nothing else


def check_unit(table: Table, field: str, unit: str | None, is_only_result: bool = False) -> None:
    """Refuse a column of numbers in several units, or in one that is surely not `unit`."""
    if shown := _in_number_format(table, field):
        _compare(table, field, unit, shown)
    if own := _in_own_column(table, field):
        _compare(table, field, unit, own)
        return
    if named := _in_name(table, field, unit, is_only_result):
        _compare(table, field, unit, named)
    # Once its name gives a unit, only the next column can be about it too.
    is_only = is_only_result and not named
    shared = _in_shared_column(table, field, unit, is_only)
    if stated := shared or _in_any_column(table, field, unit, is_only):
        _compare(table, field, unit, stated)


def _compare(table: Table, field: str, unit: str | None, stated: _Stated) -> None:
    found = {meaning(text): text for text in stated.units}
    said = f"{stated.heading} says {listed(found.values())}"
    if len(found) > 1 and stated.is_sure:
        remedy = "map a column in one unit, convert the values, or choose rows with `where`"
        raise Invalid.at(field, f"its values are in several units ({said}); {remedy}")
    if not found or (len(found) == 1 and (unit is None or meaning(unit) in found)):
        return
    said += f", and the design says {unit}" * bool(unit)
    if unit and stated.is_sure and all(map(known, (*stated.units, unit))):
        raise Invalid.at(field, f"its values are in another unit ({said}); convert them")
    table.warn("unit", f"Check the unit of {field}, as nothing is converted: {said}.")


def _in_number_format(table: Table, field: str) -> _Stated | None:
    """Excel shows 97 as 97.0 mg/dL if its format is `0.0 "mg/dL"`."""
    suffixes = dict.fromkeys(c.suffix for c in table.column(field) if isinstance(c, Formatted))
    units = list(filter(looks_like_unit, suffixes))
    return _Stated("the cells' number format", units) if units else None


def _in_own_column(table: Table, field: str) -> _Stated | None:
    """CDISC's are LBORRESU, LBSTRESU, AVALU, and a laboratory's RPTU; Rave's ends in _UN."""
    value = loosely(table.heading(field))
    stem = "aval" if value in _ADAM_VALUES else _RESULT_ENDING.sub("", value)
    bare = re.sub("(value|result)$", "", value) or value
    endings = ("unit", "units", "un", "uom")
    names = [f"{stem}u", *(each + ending for each in (value, bare) for ending in endings)]
    index = _find(table, "|".join(map(re.escape, names)))
    return None if index is None else _use(table, field, index)


def _in_name(table: Table, field: str, unit: str | None, is_only: bool) -> _Stated | None:
    """`Glucose (mg/dL)` may be the heading, ADaM's PARAM, or the name of each row's test."""
    heading = table.heading(field)
    sources = [("the heading", [heading])]
    pattern = "param" if loosely(heading) in _ADAM_VALUES else _TEST_NAME if is_only else None
    if pattern and (index := _find(table, pattern)) is not None:
        sources.insert(0, (table.headings[index], _texts(table, field, index)))
    for source, names in sources:
        bracketed = [match[1] for name in names if (match := _BRACKETED.search(name))]
        if units := list(filter(known, bracketed)):
            return _Stated(source, units)
        if found := [match for name in names if (match := CONCENTRATION.search(name))]:
            # After a number, it may be that of a dose or a threshold.
            has_amount = any(m.string[: m.start()].rstrip()[-1:].isdigit() for m in found)
            is_sure = is_concentration(unit or "") and not has_amount
            return _Stated(source, [match[0] for match in found], is_sure)
        if units := list(filter(looks_like_unit, bracketed)):
            return _Stated(source, units, is_sure=False)
    return None


def _in_shared_column(table: Table, field: str, unit: str | None, is_only: bool) -> _Stated | None:
    """A column headed only `unit` may be about something else, such as a weight or a ward."""
    pattern = _GENERAL + "|[a-z]{2}stresu" * (loosely(table.heading(field)) in _ADAM_VALUES)
    index = table.after(field)
    is_next = index is not None and bool(re.fullmatch(pattern, loosely(table.headings[index])))
    if not is_next:
        index = _find(table, pattern) if is_only else None
    if index is None:
        return None
    stated = _use(table, field, index)
    is_sure = _is_like(stated, unit) or (is_next and any(map(known, stated.units)))
    return stated._replace(is_sure=is_sure)


def _in_any_column(table: Table, field: str, unit: str | None, is_only: bool) -> _Stated | None:
    """Whatever its heading, a column that says mg/dL gives the unit of something."""
    after = table.after(field)
    if after is not None and _OF_SOMETHING.fullmatch(loosely(table.headings[after])):
        texts = _texts(table, field, after)
        if any(map(looks_like_unit, texts)):
            return _Stated(table.headings[after], texts, is_sure=False)
    is_anywhere = is_only and is_concentration(unit or "")
    for index in table.others().values():
        texts = _texts(table, field, index) if is_anywhere or index == after else []
        if texts and all(map(is_concentration, texts)):
            return _Stated(table.headings[index], texts, is_sure=False)
    return None


def _is_like(stated: _Stated, unit: str | None) -> bool:
    """Whether they could be of what the design measures: both concentrations, or neither."""
    kinds = {each.per_litre for each in map(known, stated.units) if each}
    return (wanted := known(unit or "")) is not None and wanted.per_litre in kinds


def _find(table: Table, pattern: str) -> int | None:
    return next((i for form, i in table.others().items() if re.fullmatch(pattern, form)), None)


def _use(table: Table, field: str, index: int) -> _Stated:
    table.used[f"{field}_unit"] = index
    return _Stated(table.headings[index], _texts(table, field, index))


def _texts(table: Table, field: str, index: int) -> list[str]:
    """Of that column, in the rows that have a value."""
    cells = (row.cells[index] for row in table.rows if not is_empty(table.cell(row, field)))
    return [text for text in dict.fromkeys(map(as_text, cells)) if not is_empty(text)]
