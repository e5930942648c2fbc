"""The spellings of dates and times that people, Excel, SAS and R write, turned into ISO 8601."""

import re
from datetime import datetime
from typing import Literal

DateOrder = Literal["dmy", "mdy"]

EXPECTED = "expected an ISO 8601 date or time, such as 2026-04-03 or 2026-04-03T14:30:00Z"
_AMBIGUOUS = (
    f"{EXPECTED} (03/04/2026 is ambiguous: March or April; "
    "for a file, the option `dates` can be dmy or mdy)"
)

_MONTHS = (
    *("JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE", "JULY", "AUGUST"),
    *("SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER"),
)
_NAME = r"(?P<month>[A-Z]{3,9})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_TIME = r"(?:(?:,? |[:T])(?P<time>.+))?"
_DAY_OR_MONTH_FIRST = re.compile(rf"(?P<a>\d\d?)([-/.])(?P<b>\d\d?)\2{_YEAR}{_TIME}", re.ASCII)
_ONE_READING = [
    re.compile(date + _TIME, re.ASCII)
    for date in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",  # R, and East Asian Excel
        rf"(?P<year>\d{{4}})[-/ ]?{_NAME}[-/ ]?(?P<day>\d\d)",  # as on a medicine's label
        rf"(?P<day>\d\d?)[-/ ]?{_NAME}[-/ ]?{_YEAR}",  # SAS's DATE and DATETIME
        rf"(?:[A-Z]{{3,6}}DAY, )?{_NAME} (?P<day>\d\d?),? {_YEAR}",  # Excel's long date
    )
]
_CLOCK = re.compile(r"(\d\d?)(:[\d:.,]+)? ?([AP]M)? ?(UTC|GMT|Z|[+-][\d:]+)?", re.ASCII)
_UNKNOWN = r"(?:UNK(?:N|NOWN)?|UN|UK|NK|XXX?|\?+|00|99|-)"
_PARTIAL_CLOCK = re.compile(r"(\d\d?:){0,2}(UNK?|UK|NK|XX|\?\?|--?)(:.{1,2}){0,2}", re.ASCII)
_HALF_KNOWN = re.compile(rf"({_UNKNOWN}|\d\d?)([-/.])({_UNKNOWN}|\d\d?)\2(\d{{4}})", re.ASCII)
_MONTH = rf"(?:{_UNKNOWN}|(?P<month>\d\d?|[A-Z]{{3,9}})\.?)"
_PARTIAL = [
    re.compile(form, re.ASCII)
    for form in (
        r"(?P<year>\d{4})(?:[-/. ]" + rf"{_MONTH}(?:[-/. ](?:{_UNKNOWN})?)?)?",  # 2026-03-UN
        r"(?P<year>\d{4})-(?:-|UNK?|UK|NK)-\d\d",  # SDTM's 2026---15: the month is unknown
        rf"(?:{_UNKNOWN}{{1,2}}[-/. ]?)?{_MONTH}(?:[-/. ]|, |(?<!\d))(?P<year>\d{{4}})",
    )
]


class Month(datetime):
    """A spreadsheet's date whose format shows no day. Typed as 06/2028, it is stored as 1 June."""

    @classmethod
    def of(cls, moment: datetime) -> datetime:
        return cls(moment.year, moment.month, 1) if moment.day == 1 else moment


def as_partial(text: str, order: DateOrder | None) -> str | None:
    """A date that lacks its day as 2026-03, or its month too as 2026; otherwise None."""
    text = _month_and_year(text, order)
    match = next(filter(None, (form.fullmatch(text) for form in _PARTIAL)), None)
    if match is None or not 1900 <= int(match["year"]) < 3000:
        return None
    if (month := match.groupdict().get("month")) is None:
        return match["year"]
    if not 1 <= (number := _month_number(month)) <= 12:
        raise ValueError("expected a month from 1 to 12")
    return f"{match['year']}-{number:02}"


def _month_and_year(text: str, order: DateOrder | None) -> str:
    """Of 03/UN/2026. With no order, its 03 could be a day, so it is refused."""
    if not (match := _HALF_KNOWN.fullmatch(text)):
        return text
    first, second, year = match.group(1, 3, 4)
    if not (unknown := [each for each in (first, second) if re.fullmatch(_UNKNOWN, each)]):
        return text
    if order is None and first not in unknown:
        raise ValueError(_AMBIGUOUS)
    return f"{first if order == 'mdy' else second}/{year}"


def is_partial(iso: str) -> bool:
    return len(iso) < len("2026-04-03")


def as_iso(text: str, order: DateOrder | None) -> str:
    """`text` is in capitals, with single spaces. What is not recognised is returned as it is."""
    if match := _DAY_OR_MONTH_FIRST.fullmatch(text):
        if order is None:
            raise ValueError(_AMBIGUOUS)
        day, month = match.group("a", "b") if order == "dmy" else match.group("b", "a")
    elif match := next(filter(None, (form.fullmatch(text) for form in _ONE_READING)), None):
        day, month = match["day"], match["month"]
    else:
        return text
    if len(match["year"]) == 2:
        raise ValueError("the year has two digits; write all four (in SAS, DATE9. or DATETIME20.)")
    date = f"{match['year']}-{_month_number(month):02}-{int(day):02}"
    if not match["time"] or _PARTIAL_CLOCK.fullmatch(match["time"]):
        return date
    return f"{date}T{_clock(match['time'])}"


def has_order(value: object) -> bool:
    """Whether it is text such as 03/04/2026, with the day and the month in some order."""
    return isinstance(value, str) and bool(_DAY_OR_MONTH_FIRST.fullmatch(value.strip()))


def evident_order(value: object) -> DateOrder | None:
    """Whether the day or the month comes first, if this date shows it, as 13/04/2026 does."""
    match = _DAY_OR_MONTH_FIRST.fullmatch(value.strip()) if isinstance(value, str) else None
    if match is None or (int(match["a"]) > 12) == (int(match["b"]) > 12):
        return None
    return "dmy" if int(match["a"]) > 12 else "mdy"


def _month_number(month: str) -> int:
    if month.isdigit():
        return int(month)
    for number, name in enumerate(_MONTHS, start=1):
        if name.startswith(month):
            return number
    raise ValueError(f"{EXPECTED}; a month's name must be in English")


def _clock(text: str) -> str:
    if not (match := _CLOCK.fullmatch(text)):
        if re.search(r" [A-Z]{3,5}$", text):
            raise ValueError("a time zone's name can mean several; give its offset, such as +01:00")
        if re.match(r"\d\d[.,]", text):  # Python would read 14.30 as 0.3 s past two
            raise ValueError("expected a colon between the hours and the minutes")
        return text
    hour, rest, half, zone = int(match[1]), match[2] or "", match[3], match[4] or ""
    if half:
        if not 1 <= hour <= 12:
            raise ValueError("expected an hour from 1 to 12 before AM or PM")
        hour = hour % 12 + 12 * (half == "PM")
    return f"{hour:02}{rest}{'Z' if zone.isalpha() else zone}"
