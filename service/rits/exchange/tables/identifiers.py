"""Recognising an id or a kit number that a spreadsheet has altered."""

import re
from collections.abc import Iterable
from decimal import Decimal

from rits.design.values import normalize_label
from rits.exchange.tables.cells import as_text

REMEDY = "send the original file, or open it with this column as text"
MADE_DECIMAL = "a spreadsheet has made a decimal number of it"
LIKE_A_DATE = "a spreadsheet may have turned it into a date"  # or its label may read so
_SEPARATED = "a spreadsheet has put separators in it"

# Excel writes a month in its user's language. A label's capitals, as in MAR-01, are not its own.
_MONTH = "(Jan|Feb|M[aä]r|Mrz|Apr|Ma[iy]|Ju[nl]|Aug|Sept?|O[ck]t|Nov|De[cz])"
_LOWERCASE_MONTH = (
    "(janv?|ene|gen|fe[bv]|févr|mars?|mrt|a[bpv]r|ma[gijy]|mei|jui?[nl]|giu|lug|aug|ago|août"
    r"|se[pt]t?|o[cktu]t|nov|d[eéi][cz])\.?"
)
_DAY = r"(0?[1-9]|[12]\d|3[01])"  # or a month, as either may come first
_YEAR = r"(19|20)\d\d"
_MIDNIGHT = "[ T]0?0:00(:00)?"
_DATES = (
    rf"{_DAY}(-|\. )({_MONTH}\.?|{_LOWERCASE_MONTH})(-\d\d(\d\d)?)?",
    rf"{_MONTH}\.?[- ]\d\d",
    rf"{_DAY}月{_DAY}日",
    rf"{_DAY}[/.]{_DAY}[/.]{_YEAR}({_MIDNIGHT})?",
    rf"{_DAY}-{_DAY}-{_YEAR}{_MIDNIGHT}",
    rf"{_YEAR}-(0[1-9]|1[0-2])-(?=\d\d){_DAY}({_MIDNIGHT})?",
)
_ALTERED = {
    re.compile(pattern, re.ASCII): cause
    for pattern, cause in {
        r"\d([.,]\d+[eE]\+?|[eE]\+)\d+": "a spreadsheet has rounded it, in scientific notation",
        r"\d+[.,]0{1,2}": MADE_DECIMAL,
        r"#{3,}|#(N/A|REF!|VALUE!|NAME\?|NUM!|DIV/0!)": "a spreadsheet has left an error there",
        r"[1-9]\d{0,2}(,\d{3})+": _SEPARATED,
        r"'\d.*": "a spreadsheet's apostrophe, which marks it as text, has become part of it",
        "|".join(_DATES): "a spreadsheet has turned it into a date",
        r"\d+:[0-5]\d(:00|(:[0-5]\d)? [AP]M)": "a spreadsheet has turned it into a time",
        rf"{_LOWERCASE_MONTH}[- ]\d\d|{_DAY}-{_DAY}-{_YEAR}": LIKE_A_DATE,  # set-01, 10-01-2001
    }.items()
}
_NUMBER = re.compile(r"\+?\d+(\.\d+)?([eE]\d{1,2})?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([. '’]\d{3})+", re.ASCII)  # or 101.205, of site 101
_LONG = re.compile(r"\d{15}(\d+)", re.ASCII)  # a spreadsheet keeps fifteen digits


class Identifiers:
    """One column's, beside those that are known already."""

    def __init__(self, cells: Iterable[object], known: Iterable[str] = ()) -> None:
        self._known: set[str] = set()
        self._by_number: dict[Decimal, list[str]] = {}
        for each in known:
            self.add(each)
        self._in_column = set(map(as_text, cells))
        # One number in ten ends in a zero by chance, so it takes most of them to show rounding.
        tails = [match[1] for text in self._in_column if (match := _LONG.fullmatch(text))]
        self._is_rounded = 2 * sum(not tail.strip("0") for tail in tails) > len(tails)

    def __contains__(self, text: str) -> bool:
        return normalize_label(text) in self._known

    def add(self, text: str) -> None:
        if text not in self and _NUMBER.fullmatch(text):
            self._by_number.setdefault(Decimal(text), []).append(text)
        self._known.add(normalize_label(text))

    def twin(self, text: str) -> str | None:
        """Another that is the same number to a spreadsheet, as 00731 is to 731."""
        if not (match := _NUMBER.fullmatch(text)) or match[2]:
            return None
        twins = (each for each in self._by_number.get(Decimal(text), ()) if each != text)
        if (match[1] or "").strip(".0"):  # a column that has both 1.1 and 1.10 has kept its zeros
            twins = (each for each in twins if each not in self._in_column)
        return next(twins, None)

    def hint(self, cell: object) -> str:
        """To end the message for one that should have been known."""
        return f" ({cause}; {REMEDY})" if (cause := self.alteration(cell)) else ""

    def alteration(self, cell: object) -> str | None:
        """What seems to have happened to one that is not known."""
        if (text := as_text(cell)) in self:
            return None
        if twin := self.twin(text):
            return f"it and {twin} are one number to a spreadsheet, which drops or adds zeros"
        if _GROUPED.fullmatch(form := normalize_label(text)) and re.sub(r"\D", "", form) in self:
            return _SEPARATED
        long = _LONG.fullmatch(text)
        if long and (not isinstance(cell, str) or (self._is_rounded and not long[1].strip("0"))):
            return "a spreadsheet has rounded it, as it keeps only 15 digits"
        if isinstance(cell, float) and "." in text and "e" not in text:
            return MADE_DECIMAL
        return next((cause for form, cause in _ALTERED.items() if form.fullmatch(text)), None)
