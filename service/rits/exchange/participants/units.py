"""The units that a table gives. rits converts nothing, so they must agree with the design."""

import re
from typing import NamedTuple

from rits.design.values import normalize_label
from rits.errors import Invalid
from rits.exchange.tables.cells import as_text, is_empty
from rits.exchange.tables.findings import listed
from rits.exchange.tables.headers import loosely
from rits.exchange.tables.table import Table

HEADING = re.compile(r".*(u|units?|uom|unitofmeasure)")
_GENERAL = "(result)?units?|uom|unitofmeasure"
_ADAM_VALUES = ("aval", "chg", "base")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]{1,20})[)\]]$")
_POWERS = {"k": 3, "": 0, "d": -1, "c": -2, "m": -3, "u": -6, "μ": -6, "mc": -6, "n": -9, "p": -12}
_PREFIX = f"({'|'.join(_POWERS)})"
_MEASURE = re.compile(rf"{_PREFIX}(g|mol|i?u|kat|m|l|lb|in)(/{_PREFIX}l)?")
_MULTIPLES = {"": 0, "k": 3, "thou": 3, "mill": 6, "gi": 9, "ti": 12}
_COUNT = re.compile(rf"(?:[x×]?10[e^*]*(\d\d?)|({'|'.join(_MULTIPLES)}))(?:cells)?/{_PREFIX}l")


class _Known(NamedTuple):
    """The same for U/L and IU/L, or for ng/mL and µg/L."""

    base: str
    per_litre: bool
    power: int


class _Stated(NamedTuple):
    heading: str
    units: list[str]
    is_sure: bool = True  # that they are the units of the values, and of nothing else


def check_unit(table: Table, field: str, unit: str | None, is_only_result: bool = False) -> None:
    """Refuse a column of numbers in several units, or in one that is surely not `unit`."""
    stated = (
        _in_own_column(table, field)
        or _in_brackets(table, field)
        or _in_shared_column(table, field, unit, is_only_result)
    )
    if stated is None:
        return
    found = {_meaning(text): text for text in stated.units}
    said = f"{stated.heading} says {listed(found.values())}"
    if len(found) > 1 and stated.is_sure:
        remedy = "map a column in one unit, convert the values, or choose rows with `where`"
        raise Invalid.at(field, f"its values are in several units ({said}); {remedy}")
    if not found or (len(found) == 1 and (unit is None or _meaning(unit) in found)):
        return
    said += f", and the design says {unit}" * bool(unit)
    if unit and stated.is_sure and all(map(_known, (*stated.units, unit))):
        raise Invalid.at(field, f"its values are in another unit ({said}); convert them")
    table.warn("unit", f"Check the unit of {field}, as nothing is converted: {said}.")


def _in_own_column(table: Table, field: str) -> _Stated | None:
    """CDISC's are LBORRESU, LBSTRESU and AVALU."""
    value = loosely(_heading(table, field))
    stem = "aval" if value in _ADAM_VALUES else re.sub("(?<=stres)[nc]$", "", value)
    bare = re.sub("(value|result)$", "", value) or value
    names = [f"{stem}u", *(f"{each}unit{s}" for each in (value, bare) for s in ("", "s"))]
    index = _find(table, "|".join(map(re.escape, names)))
    return None if index is None else _use(table, field, index)


def _in_brackets(table: Table, field: str) -> _Stated | None:
    """`Glucose (mg/dL)` may be the heading, or ADaM's PARAM."""
    heading = _heading(table, field)
    source, names = "the heading", [heading]
    if loosely(heading) in _ADAM_VALUES and (index := _find(table, "param")) is not None:
        source, names = table.headings[index], _texts(table, field, index)
    units = [match[1] for name in names if (match := _BRACKETED.search(name)) and _known(match[1])]
    return _Stated(source, units) if units else None


def _in_shared_column(table: Table, field: str, unit: str | None, is_only: bool) -> _Stated | None:
    """A column headed only `unit` may be about something else, such as a weight or a ward."""
    heading, every = _heading(table, field), table.header.headings
    index = _find(table, _GENERAL + "|[a-z]{2}stresu" * (loosely(heading) in _ADAM_VALUES))
    if index is None:
        return None
    is_next = every.index(table.headings[index]) == every.index(heading) + 1
    if not (is_next or is_only):
        return None
    stated, wanted = _use(table, field, index), _known(unit or "")
    kinds = {known.per_litre for known in map(_known, stated.units) if known}
    is_like_wanted = wanted is not None and wanted.per_litre in kinds
    return stated._replace(is_sure=is_like_wanted or (is_next and bool(kinds)))


def _heading(table: Table, field: str) -> str:
    return table.headings[table.used[field]]


def _find(table: Table, pattern: str) -> int | None:
    return next((i for form, i in table.others().items() if re.fullmatch(pattern, form)), None)


def _use(table: Table, field: str, index: int) -> _Stated:
    table.used[f"{field}_unit"] = index
    return _Stated(table.headings[index], _texts(table, field, index))


def _texts(table: Table, field: str, index: int) -> list[str]:
    """Of that column, in the rows that have a value."""
    cells = (row.cells[index] for row in table.rows if not is_empty(table.cell(row, field)))
    return [text for text in dict.fromkeys(map(as_text, cells)) if not is_empty(text)]


def _meaning(unit: str) -> _Known | str:
    return _known(unit) or normalize_label(unit).replace(" ", "").removesuffix("s")


def _known(unit: str) -> _Known | None:
    if unit == "G/L":  # grams, or thousands of millions of cells
        return None
    molar = re.sub("^([mµμunp])M$", r"\1mol/L", unit)  # only its capital tells mM from mm
    text = normalize_label(molar).replace(" ", "").replace("/mm3", "/ul")
    if match := _MEASURE.fullmatch(text):
        power = _POWERS[match[1]] - _POWERS[match[4] or ""]
        return _Known(match[2].replace("iu", "u"), bool(match[3]), power)
    if match := _COUNT.fullmatch(text):
        power = int(match[1]) if match[1] else _MULTIPLES[match[2]]
        return _Known("cells", True, power - _POWERS[match[3]])
    return None
