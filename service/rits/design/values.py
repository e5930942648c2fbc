"""The one parser for values as EDC systems and people spell them.

Each function returns the clean value or raises ValueError with the remedy.
"""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Literal, NamedTuple

DecimalMark = Literal[".", ","]


class Notation(NamedTuple):
    """How to read the mark in 1,234 or 1.234. A mark in neither field is refused there."""

    decimal: str = "."
    thousands: str = ""


USUAL = Notation()
DECLARED = {None: USUAL, ".": Notation(".", ","), ",": Notation(",", ".")}

_FULL_WIDTH = dict(zip("０１２３４５６７８９．，＋", "0123456789.,+", strict=True))
_SIGNS = str.maketrans(dict.fromkeys("−–‐‑‒﹣－", "-") | _FULL_WIDTH)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_NAMED_MONTH = re.compile(rf"(\d\d?)[- ]?({'|'.join(_MONTHS)})[- ]?(\d{{4}})", re.ASCII)
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_YES_NO = {"yes": 1.0, "y": 1.0, "true": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}


def _visible(text: str) -> str:
    """Drop what nobody can see: zero-width marks, and spaces that are stray or repeated."""
    if not text.isascii():
        text = "".join(c for c in text if unicodedata.category(c) != "Cf")
    return " ".join(text.split())


def normalize_label(text: str) -> str:
    """The form in which ids, names and levels are compared."""
    if text.isascii():
        return " ".join(text.lower().split())
    text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    return _visible(text.translate(_SIGNS))


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not _visible(value))


def parse_text(value: object, *, limit: int, multiline: bool = False) -> str:
    value = "" if value is None else value
    if not isinstance(value, str):
        why = " in quotes (a number would lose its leading zeros)"
        raise ValueError("expected text" + why * isinstance(value, int | float))
    text = unicodedata.normalize("NFC", value).strip().strip("\u200b\ufeff").strip()
    if is_blank(text):
        raise ValueError("expected text that is not blank")
    if len(text) > limit:
        raise ValueError(f"expected at most {limit} characters, not {len(text)}")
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
    text = _visible(value).translate(_SIGNS)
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


def number_or_none(value: object) -> float | None:
    try:
        return parse_number(value)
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
    labels = list(labels)
    if text in labels:
        return text
    folded = normalize_label(text)
    matches = [label for label in labels if normalize_label(label) == folded]
    if not matches and (number := number_or_none(text)) is not None:
        matches = [label for label in labels if number_or_none(label) == number]
    return matches[0] if len(matches) == 1 else None


def match_yes_no(value: object, labels: Iterable[str]) -> str | None:
    """Match across yes/true/1 and no/false/0, if the labels are exactly such a pair."""
    try:
        meanings = [(parse_binary(label), label) for label in labels]
        if sorted(meaning for meaning, _ in meanings) == [0.0, 1.0]:
            return dict(meanings)[parse_binary(value)]
    except ValueError:
        pass
    return None


def parse_time(value: object) -> str:
    """ISO 8601, or a date such as 03APR2026, as UTC. A time with no offset is taken as UTC."""
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(_iso(value))
        return format_time(moment if moment.tzinfo else moment.replace(tzinfo=UTC))
    except (ValueError, OverflowError):
        raise ValueError(
            "expected an ISO 8601 date or time, such as 2026-04-03 or 2026-04-03T14:30:00Z "
            "(03/04/2026 is ambiguous: March or April)"
        ) from None


def _iso(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError
    text = value.strip().upper()
    if match := _NAMED_MONTH.fullmatch(text):
        return f"{match[3]}-{_MONTHS.index(match[2]) + 1:02}-{int(match[1]):02}"
    return re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", text)


def format_time(moment: datetime) -> str:
    """Of fixed width, so that times compare as text."""
    return moment.astimezone(UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def suggest(wrong: object, choices: Iterable[str]) -> str:
    """The end of a message that offers the right spellings."""
    by_fold = {normalize_label(choice): choice for choice in choices}
    close = difflib.get_close_matches(normalize_label(str(wrong)[:100]), by_fold, n=1)
    expected = f"expected one of: {', '.join(by_fold.values())}" if by_fold else "expected none"
    return f"did you mean {by_fold[close[0]]!r}? {expected}" if close else expected
