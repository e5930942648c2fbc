"""The one parser for values as EDC systems and people spell them.

Each function returns the clean value or raises ValueError with the remedy.
"""

import calendar
import difflib
import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from itertools import islice
from typing import Literal, NamedTuple

from rits.design import dates

# Of a number, a time or a level. Unicode normalization is quadratic in a run of accents, so it
# is never given more than this at once.
VALUE_LENGTH = 400
_MOST_COMPOSED = 4  # characters that normalization can join into one
_MOST_CHOICES = 60  # in a message

EMPTY = ("", "NA", ".")  # R writes NA for an empty cell, and SAS a full stop

DecimalMark = Literal[".", ","]


class Notation(NamedTuple):
    """How to read the mark in 1,234 or 1.234. A mark in neither field is refused there."""

    decimal: str = "."
    thousands: str = ""


USUAL = Notation()
DECLARED = {None: USUAL, ".": Notation(".", ","), ",": Notation(",", ".")}

_FULL_WIDTH = dict(zip("０１２３４５６７８９．，＋", "0123456789.,+", strict=True))
_SIGNS = str.maketrans(dict.fromkeys("−–‐‑‒﹣－", "-") | _FULL_WIDTH)
_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_YES_NO = {"yes": 1.0, "y": 1.0, "true": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}


def _visible(text: str) -> str:
    """Drop what nobody can see: zero-width marks, and spaces that are stray or repeated."""
    if not text.isascii():
        text = "".join(c for c in text if unicodedata.category(c) != "Cf")
    return " ".join(text.split())


def normalize_label(text: str) -> str:
    """The form in which ids, names and levels are compared. It is stored, so it cannot change."""
    if text.isascii() or len(text) > VALUE_LENGTH:  # no label is so long
        return " ".join(text.lower().split())
    text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    return _visible(text.translate(_SIGNS))


def is_blank(value: object) -> bool:
    if not isinstance(value, str):
        return value is None
    text = value.strip()
    return not text or not (text.isascii() or text[0].isprintable() or _visible(text))


def _stripped(text: str) -> str:
    return text.strip().strip("\u200b\ufeff").strip()


def _require_within(text: str, limit: int = VALUE_LENGTH) -> str:
    if len(text) > limit:
        raise ValueError(f"expected at most {limit} characters, not {len(text)}")
    return text


def parse_text(value: object, *, limit: int, multiline: bool = False) -> str:
    value = "" if value is None else value
    if not isinstance(value, str):
        why = " in quotes (a number would lose its leading zeros)"
        raise ValueError("expected text" + why * isinstance(value, int | float))
    text = _stripped(value)
    if not text.isascii() and len(text) <= _MOST_COMPOSED * limit:
        pieces = (text[at : at + VALUE_LENGTH] for at in range(0, len(text), VALUE_LENGTH))
        text = "".join(unicodedata.normalize("NFC", piece) for piece in pieces)
    if is_blank(text):
        raise ValueError("expected text that is not blank")
    _require_within(text, limit)
    allowed = "\r\n\t" if multiline else ""
    if not text.isprintable() and any(
        unicodedata.category(c) in ("Cc", "Cs") and c not in allowed for c in text
    ):
        raise ValueError("expected text without control characters")
    return text


def spell(value: object) -> object:
    """A JSON number or boolean as the label that it stands for; anything else unchanged."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value).removesuffix(".0")
    return value


def parse_number(value: object, notation: Notation = USUAL) -> float:
    if type(value) is float and math.isfinite(value):
        return value + 0.0  # -0.0 and 0.0 are one value
    if isinstance(value, date | time | timedelta):
        raise ValueError("expected a number, not a date; a spreadsheet may have converted it")
    if isinstance(value, bool) or not isinstance(value, (float, int, str)):
        raise ValueError("expected a number, such as 52.3")
    try:
        number = float(_with_point(value, notation) if isinstance(value, str) else value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError("expected a finite number")
    return number + 0.0


def _with_point(value: str, notation: Notation) -> str:
    text = _visible(_require_within(_stripped(value))).translate(_SIGNS)
    if (match := _TWO_READINGS.fullmatch(text)) and match[1] != notation.decimal:
        whole, fraction = text.replace(match[1], ""), text.replace(",", ".")
        if match[1] == notation.thousands:
            return whole
        raise ValueError(
            f"ambiguous: it could mean {whole} or {fraction}; write {whole} or {fraction}0"
        )
    if _PLAIN.fullmatch(text):
        return text.replace(",", ".")
    if match := _GROUPED.fullmatch(text):
        return text.replace(match[1], "").replace(",", ".")
    if text.startswith(tuple("<>≤≥")):
        raise ValueError("a bound is not a value; send the number that the protocol assigns to it")
    if text and text in EMPTY:
        raise ValueError(
            "R writes NA, and SAS a full stop, for an empty cell. Leave it empty if the value is "
            'still to come (in R, na = ""); else it must be among the design\'s missing_codes'
        )
    raise ValueError(
        "expected a number with no unit, such as 52.3 "
        "(a missing-data code must be among the design's missing_codes)"
    )


def evident_mark(value: object) -> str | None:
    """The decimal mark that this text shows beyond doubt, if any."""
    text = _visible(value).translate(_SIGNS) if isinstance(value, str) else ""
    if _TWO_READINGS.fullmatch(text) or not _PLAIN.fullmatch(text):
        return None
    return next((mark for mark in ".," if mark in text), None)


def has_two_readings(value: object) -> bool:
    """As 1.000 and 1,234 do: a thousand to some readers, and a fraction to others."""
    return isinstance(value, str) and bool(_TWO_READINGS.fullmatch(value.strip().translate(_SIGNS)))


def number_or_none(value: object, notation: Notation = USUAL) -> float | None:
    try:
        return parse_number(value, notation)
    except ValueError:
        return None


def parse_binary(value: object) -> float:
    answer = _YES_NO.get(normalize_label(str(value)), number_or_none(value))
    if answer is None or answer not in (0.0, 1.0):
        raise ValueError("expected 0 or 1, yes or no, true or false")
    return answer


def match_label(value: object, labels: Iterable[str]) -> str | None:
    """The one label that `value` spells: `female` is `Female`, `1.0` is `1`, `TRUE` is `Yes`."""
    if not isinstance(text := spell(value), str):
        return None
    labels = tuple(labels)
    if text in labels:
        return text
    spelt = _by_spelling(labels)
    matches = spelt.get(normalize_label(text.strip())) or spelt.get(number_or_none(text), [])
    return matches[0] if len(matches) == 1 else None


@lru_cache(maxsize=256)
def _by_spelling(labels: tuple[str, ...]) -> dict[object, list[str]]:
    """The labels under their normal forms, and under the numbers that they spell."""
    spelt: dict[object, list[str]] = {}
    for label in labels:
        for key in {normalize_label(label), number_or_none(label)} - {None}:
            spelt.setdefault(key, []).append(label)
    return spelt


def match_yes_no(value: object, labels: Iterable[str]) -> str | None:
    """Match across yes/true/1 and no/false/0, if the labels are exactly such a pair."""
    try:
        meanings = [(parse_binary(label), label) for label in labels]
        if sorted(meaning for meaning, _ in meanings) == [0.0, 1.0]:
            return dict(meanings)[parse_binary(value)]
    except ValueError:
        pass
    return None


def parse_time(value: object, order: dates.DateOrder | None = None) -> str:
    """ISO 8601, or a date such as 03APR2026, as UTC. A time with no offset is taken as UTC."""
    moment = parse_local_time(value, order)
    try:
        return format_time(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
    except OverflowError:
        raise ValueError(dates.EXPECTED) from None


def parse_local_time(value: object, order: dates.DateOrder | None = None) -> datetime:
    """As it is written. `order` settles 03/04/2026."""
    text = value.isoformat() if isinstance(value, date) else value
    if not isinstance(text, str):
        raise _not_a_time(value)
    iso = dates.as_iso(_visible(_require_within(_stripped(text))).upper(), order)
    try:
        return datetime.fromisoformat(iso)
    except ValueError:
        raise _not_a_time(value) from None


def _not_a_time(value: object) -> ValueError:
    why = "; a bare number could be Excel's or SAS's count of days, so format it as a date"
    return ValueError(dates.EXPECTED + why * (number_or_none(value) is not None))


def parse_partial_time(value: object, order: dates.DateOrder | None = None) -> str:
    """As `parse_time`, but a month stays 2026-03 and a year 2026. These too compare as text."""
    return _partial(value, order) or parse_time(value, order)


def parse_expiry(value: object, order: dates.DateOrder | None = None) -> str:
    """An ISO date. A month means its last day, as on a label."""
    if (partial := _partial(value, order)) is None:
        return parse_local_time(value, order).date().isoformat()
    if "-" not in partial:
        raise ValueError("expected a month as well as a year, such as 2028-06")
    year, month = map(int, partial.split("-"))
    return f"{partial}-{calendar.monthrange(year, month)[1]}"


def _partial(value: object, order: dates.DateOrder | None) -> str | None:
    if isinstance(value, dates.Month):
        return f"{value:%Y-%m}"
    if isinstance(value, str):
        return dates.as_partial(_visible(_require_within(_stripped(value))).upper(), order)
    is_year = isinstance(value, int | float) and value in range(1900, 2100)
    return str(spell(value)) if is_year else None


def format_time(moment: datetime) -> str:
    """Of fixed width, so that times compare as text."""
    return moment.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def suggest(wrong: object, choices: Iterable[str]) -> str:
    """The end of a message that offers the right spellings."""
    first = (choice[:100] for choice in islice(choices, _MOST_CHOICES * 10))
    known = {normalize_label(choice): choice for choice in first}
    if not known:
        return "expected none"
    listed = ", ".join(islice(known.values(), _MOST_CHOICES)) + ", …" * (len(known) > _MOST_CHOICES)
    typed = normalize_label(str(wrong)[:100])[:100]
    alike = [each for each in known if not _differ_in_number(typed, each)]
    close = difflib.get_close_matches(typed, alike, n=1)
    guess = f"did you mean {known[close[0]]!r}? " if close else ""
    return f"{guess}expected one of: {listed}"


def _differ_in_number(*labels: str) -> bool:
    """Week 2 is no misspelling of week 12, nor 10 mg of 100 mg."""
    return len({int(found[0]) for each in labels if (found := re.search("[0-9]+", each))}) > 1
