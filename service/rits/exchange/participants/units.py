"""A table's own columns of units. rits converts nothing, so they must agree with the design."""

import re

from rits.design.values import normalize_label
from rits.errors import Invalid
from rits.exchange.tables.cells import as_text, is_empty
from rits.exchange.tables.findings import listed
from rits.exchange.tables.headers import loosely
from rits.exchange.tables.table import Table

HEADING = re.compile(r".*(u|units?|uom|unitofmeasure)")
_GENERAL = ("unit", "units", "uom", "unitofmeasure", "resultunit", "resultunits")
_POWERS = {"k": 3, "": 0, "d": -1, "c": -2, "m": -3, "u": -6, "μ": -6, "mc": -6, "n": -9, "p": -12}
_PREFIX = f"({'|'.join(_POWERS)})"
_MEASURE = re.compile(rf"{_PREFIX}(g|mol|i?u|kat|m|l|lb|in)(/{_PREFIX}l)?")


def check_unit(table: Table, field: str, unit: str | None, is_only_result: bool = False) -> None:
    """Refuse a column of numbers in several units, or in one that is surely not `unit`."""
    own, general = _headings(loosely(table.headings[table.used[field]])), _GENERAL * is_only_result
    others = table.others()
    if (form := next((each for each in (*own, *general) if each in others), None)) is None:
        return
    index = table.used[f"{field}_unit"] = others[form]
    cells = (row.cells[index] for row in table.rows if not is_empty(table.cell(row, field)))
    found = {
        _meaning(text): text for text in dict.fromkeys(map(as_text, cells)) if not is_empty(text)
    }
    said = f"{table.headings[index]} says {listed(found.values())}"
    # A column headed only `unit` may be about something else, such as a ward.
    is_sure = form in own or any(isinstance(each, tuple) for each in found)
    if len(found) > 1 and is_sure:
        remedy = "map a column in one unit, convert the values, or choose rows with `where`"
        raise Invalid.at(field, f"its values are in several units ({said}); {remedy}")
    if not found or (len(found) == 1 and (unit is None or _meaning(unit) in found)):
        return
    said += f", and the design says {unit}" * bool(unit)
    if unit and all(isinstance(each, tuple) for each in (*found, _meaning(unit))):
        raise Invalid.at(field, f"its values are in another unit ({said}); convert them")
    table.warn("unit", f"Check the unit of {field}, as nothing is converted: {said}.")


def _headings(value: str) -> list[str]:
    """Those that the unit of this column may have. CDISC's are LBORRESU, LBSTRESU and AVALU."""
    stem = "aval" if value in ("chg", "base") else re.sub("(?<=stres)[nc]$", "", value)
    bare = re.sub("(value|result)$", "", value) or value
    return [f"{stem}u", *(f"{each}unit{s}" for each in (value, bare) for s in ("", "s"))]


def _meaning(unit: str) -> object:
    """The same for U/L and IU/L, or ng/mL and µg/L. It is a tuple only for a known unit."""
    text = normalize_label(unit).replace(" ", "")
    if match := _MEASURE.fullmatch(text):
        power = _POWERS[match[1]] - _POWERS[match[4] or ""]
        return match[2].replace("iu", "u"), bool(match[3]), power
    return text.removesuffix("s")
