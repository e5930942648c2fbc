"""The units that a table gives. rits converts nothing, so they must agree with the design."""

import re
from typing import NamedTuple

from rits.design.values import normalize_label
from rits.errors import Invalid
from rits.exchange.tables.cells import as_text, is_empty
from rits.exchange.tables.findings import listed
from rits.exchange.tables.headers import loosely
from rits.exchange.tables.table import Table

HEADING = re.compile(r".*(u|un|units?|uom|unitofmeasure)|units?\(.*")
_ANY_UNITS = re.compile(r".*(units?|uom)|units?\(.*")
_GENERAL = "(result)?units?|uom|unitofmeasure"
_LONGEST = 24  # characters in a unit
_ADAM_VALUES = ("aval", "chg", "base")
_RESULT_ENDING = re.compile("(?<=stres)[nc]$|(?:(?<=^rpt)|(?<=^cnv)|(?<=^si))res[nc]$")
_TEST_NAME = "parameter|analyte|([a-z]{2})?test(name)?"
_BRACKETED = re.compile(r"[(\[]([^()\[\]]{1,20})[)\]]$")
_POWERS = {"k": 3, "": 0, "d": -1, "c": -2, "m": -3, "u": -6, "μ": -6, "mc": -6, "n": -9, "p": -12}
_PREFIX = f"({'|'.join(_POWERS)})"
_MEASURE = re.compile(rf"{_PREFIX}(g|mol|i?u|kat|m|l|lb|in)(/{_PREFIX}l)?")
# In a name: `Glucose, mg/dL`, or with no slash, as a variable's must be, `GLUC_MGDL`.
_CONCENTRATION = re.compile(
    rf"(?<![a-z])({_PREFIX}(g|mol|i?u|kat)( ?/ ?| per )({_PREFIX}l|100 ?ml)"
    r"|([munp]g|g(?!l)|[munp]?mol)_?[dm]?l|m?g%)(?![a-z])",
    re.IGNORECASE,
)
# Each other spelling, and the one that is read.
_RESPELT = {
    r" per |(?:(?<=g)|(?<=mol))_?(?=[dm]?l$)": "/",
    r" |\.$|(?<=lb)s": "",
    r"/100ml|(?<=g)%": "/dl",
    "/mm3": "/ul",
}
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
    """CDISC's are LBORRESU, LBSTRESU, AVALU, and a laboratory's RPTU; Rave's ends in _UN."""
    value = loosely(_heading(table, field))
    stem = "aval" if value in _ADAM_VALUES else _RESULT_ENDING.sub("", value)
    bare = re.sub("(value|result)$", "", value) or value
    endings = ("unit", "units", "un", "uom")
    names = [f"{stem}u", *(each + ending for each in (value, bare) for ending in endings)]
    index = _find(table, "|".join(map(re.escape, names)))
    return None if index is None else _use(table, field, index)


def _in_name(table: Table, field: str, unit: str | None, is_only: bool) -> _Stated | None:
    """`Glucose (mg/dL)` may be the heading, ADaM's PARAM, or the name of each row's test."""
    heading = _heading(table, field)
    sources = [("the heading", [heading])]
    pattern = "param" if loosely(heading) in _ADAM_VALUES else _TEST_NAME if is_only else None
    if pattern and (index := _find(table, pattern)) is not None:
        sources.insert(0, (table.headings[index], _texts(table, field, index)))
    for source, names in sources:
        bracketed = [match[1] for name in names if (match := _BRACKETED.search(name))]
        if units := list(filter(_known, bracketed)):
            return _Stated(source, units)
        if units := [match[0] for name in names if (match := _CONCENTRATION.search(name))]:
            return _Stated(source, units, is_sure=is_concentration(unit or ""))
        if units := [each for each in bracketed if re.search(r"[a-z]{2}/[a-z]", each.lower())]:
            return _Stated(source, units, is_sure=False)
    return None


def _in_shared_column(table: Table, field: str, unit: str | None, is_only: bool) -> _Stated | None:
    """A column headed only `unit` may be about something else, such as a weight or a ward."""
    pattern = _GENERAL + "|[a-z]{2}stresu" * (loosely(_heading(table, field)) in _ADAM_VALUES)
    index = table.after(field)
    is_next = index is not None and bool(re.fullmatch(pattern, loosely(table.headings[index])))
    if not is_next:
        index = _find(table, pattern) if is_only else None
    if index is None:
        return None
    stated = _use(table, field, index)
    is_sure = _is_like(stated, unit) or (is_next and any(map(_known, stated.units)))
    return stated._replace(is_sure=is_sure)


def _in_any_column(table: Table, field: str, unit: str | None, is_only: bool) -> _Stated | None:
    """Whatever its heading, a column that says mg/dL gives the unit of something."""

    def has_concentrations(index: int) -> bool:
        return any(map(is_concentration, _texts(table, field, index)))

    if (index := table.after(field)) is not None and (
        _ANY_UNITS.fullmatch(loosely(table.headings[index])) or has_concentrations(index)
    ):
        stated = _use(table, field, index)
        return stated._replace(is_sure=_is_like(stated, unit))
    if is_only and is_concentration(unit or ""):
        for index in filter(has_concentrations, table.others().values()):
            return _Stated(table.headings[index], _texts(table, field, index), is_sure=False)
    return None


def _is_like(stated: _Stated, unit: str | None) -> bool:
    """Whether they could be of what the design measures: both concentrations, or neither."""
    kinds = {known.per_litre for known in map(_known, stated.units) if known}
    return (wanted := _known(unit or "")) is not None and wanted.per_litre in kinds


def is_concentration(text: str) -> bool:
    return (known := _known(text)) is not None and known.per_litre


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
    if len(unit) > _LONGEST or not any(map(str.isalpha, unit)):
        return None
    if unit == "G/L":  # grams, or thousands of millions of cells
        return None
    molar = re.sub("^([mµμunp])M$", r"\1mol/L", unit)  # only its capital tells mM from mm
    text = normalize_label(molar)
    for pattern, spelling in _RESPELT.items():
        text = re.sub(pattern, spelling, text)
    if match := _MEASURE.fullmatch(text):
        power = _POWERS[match[1]] - _POWERS[match[4] or ""]
        return _Known(match[2].replace("iu", "u"), bool(match[3]), power)
    if match := _COUNT.fullmatch(text):
        power = int(match[1]) if match[1] else _MULTIPLES[match[2]]
        return _Known("cells", True, power - _POWERS[match[3]])
    return None
