"""What an Excel number format makes of a number, where that changes what it means."""

import re
from datetime import datetime
from itertools import takewhile

from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel

from rits.design.dates import Month
from rits.design.values import spell
from rits.exchange.formats.grid import Formatted, Unreadable, percentage

_LONGEST = 255  # Excel's own limit
_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|General|.', re.IGNORECASE)
_DIGITS = ("0", "#", "?")


class NumberFormat:
    def __init__(self, code: str, epoch: datetime) -> None:
        code, self._epoch = code[:_LONGEST] or "General", epoch
        self._is_date, self._is_duration = is_date_format(code), is_timedelta_format(code)
        sections: list[list[str]] = [[]]
        for token in _TOKEN.findall(code):
            if token == ";":
                sections.append([])
            elif token[0] not in "[_*":  # colours and padding
                sections[-1].append(token)
        self._sections = [_Section(tokens) for tokens in sections[:3]]
        letters = {token.lower() for token in sections[0]}
        self._is_month = {"m", "y"} <= letters and "d" not in letters

    def shown(self, number: float) -> object:
        if self._is_date:
            try:
                moment = from_excel(number, self._epoch, self._is_duration)
            except (OverflowError, ValueError):
                return Unreadable("formatted as a date, but too large to be one")
            return Month.of(moment) if self._is_month and isinstance(moment, datetime) else moment
        index = 0 if number > 0 else 1 if number < 0 else 2
        return self._sections[index if index < len(self._sections) else 0].shown(number)


class _Section:
    """A format has one for positive numbers, and may have others for negative ones and zero."""

    def __init__(self, tokens: list[str]) -> None:
        self._tokens = tokens
        bare = "".join(token for token in tokens if len(token) == 1)
        self._is_percentage = "%" in bare
        self._is_scaled = bool(re.search(r"[0#?],+(?![0#?,])", bare))
        self._is_label = "0" in bare and not set(bare) & set(".,/Ee?") and tokens != ["0"]
        last = takewhile(lambda token: token not in (*_DIGITS, "General"), reversed(tokens))
        self._suffix = "".join(map(_literal, reversed(list(last)))).strip()

    def shown(self, number: float) -> object:
        if not self._tokens:
            return Unreadable("its number format hides its value; clear the cell or the format")
        if self._is_percentage:
            return percentage(number)
        if self._is_scaled:
            return Unreadable("its number format shows it in thousands; use a plain format")
        if self._is_label and 0 <= number < 1e15 and number == int(number):
            return Formatted.of(number, self._label(str(int(number))), self._suffix)
        if any(map(str.isalpha, self._suffix)):
            return Formatted.of(number, str(spell(number)), self._suffix)
        return number

    def _label(self, digits: str) -> str:
        """Digits fill the places from the right, and the first place takes all that are left."""
        places = [index for index, token in enumerate(self._tokens) if token in _DIGITS]
        parts = list(map(_literal, self._tokens))
        for index in reversed(places):
            taken = len(digits) if index == places[0] else 1
            parts[index] = digits[-taken:] or "0" * (parts[index] == "0")
            digits = digits[:-taken]
        return "".join(parts).strip()


def _literal(token: str) -> str:
    return token.strip('"').removeprefix("\\")
