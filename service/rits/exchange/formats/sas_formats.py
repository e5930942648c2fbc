"""What a SAS format makes of a number, where that changes what it means."""

import math
import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial

from rits.design.dates import Month
from rits.exchange.formats.grid import Formatted, Unreadable, percentage

_EPOCH = datetime(1960, 1, 1, tzinfo=UTC)
_ISO = "(E|B|IS)8601"
_DAYS = f"DATE|(YYMMDD|MMDDYY|DDMMYY)[BCDNPS]?|{_ISO}DA|(WEEK|WORD)DAT[EX]|NLDATE|JULIAN"
_MEANINGS: dict[str, Callable[[float], object]] = {
    _DAYS: lambda days: (_EPOCH + timedelta(days)).date(),
    "MONYY|YYMON|(YYMM|MMYY)[CDNPS]?": lambda days: Month.of(_EPOCH + timedelta(days)),
    f"DATETIME|(DATE|MDY)AMPM|DTDATE|NLDATM|{_ISO}D[TNZX]": lambda s: _EPOCH + timedelta(0, s),
    f"TIME(AMPM)?|HHMM|TOD|{_ISO}T[MZ]": lambda seconds: timedelta(0, seconds),
    "PERCENTN?": percentage,
}
_ZERO_PADDED = re.compile(r"Z(\d\d?)\.?0?")


def shown_by(style: str) -> Callable[[object], object]:
    style = style[:40].strip().upper()
    if padded := _ZERO_PADDED.fullmatch(style):
        return partial(_shown, partial(_with_zeros, int(padded[1])))
    named = (each for name, each in _MEANINGS.items() if re.fullmatch(rf"({name})[\d.]*", style))
    return partial(_shown, next(named, None))


def _shown(meaning: Callable[[float], object] | None, cell: object) -> object:
    if isinstance(cell, float) and math.isnan(cell):
        return None
    if meaning is None or isinstance(cell, bool) or not isinstance(cell, float | int):
        return cell
    try:
        return meaning(cell)
    except OverflowError:
        return Unreadable("too large for its format")


def _with_zeros(width: int, number: float) -> object:
    return Formatted.of(number, str(int(number)).zfill(width)) if number == int(number) else number
