"""Reading answers as people type them. Each function raises ValueError with the remedy."""

import re
from itertools import pairwise

from rits.design.endpoints import MAX_ENDPOINT_VISITS
from rits.design.fields import LABEL_LENGTH
from rits.design.values import (
    has_two_readings,
    match_label,
    normalize_label,
    number_or_none,
    parse_text,
    suggest,
)

_LARGEST = 1e12


def label(text: str) -> str:
    return parse_text(text, limit=LABEL_LENGTH)


def one_of(choices: tuple[str, ...], text: str) -> str:
    if (choice := match_label(text, choices)) is None:
        raise ValueError(suggest(text, choices))
    return choice


def number(text: str, low: float = -_LARGEST, high: float = _LARGEST) -> float:
    if (value := number_or_none(text)) is None:
        raise ValueError("expected a number with no unit or separator, such as 12.5")
    if not low <= value <= high:
        raise ValueError(f"expected a number from {low:g} to {high:g}")
    return value


def whole(text: str, low: int) -> int:
    if has_two_readings(text) or (value := number(text, low, 10**7)) % 1:
        raise ValueError("expected a whole number with no separator")
    return int(value)


def rate(text: str) -> float:
    is_percentage = text.strip().endswith("%")
    value = number(text.strip().removesuffix("%")) / (100 if is_percentage else 1)
    if not 0 <= value < 1:
        raise ValueError("expected a proportion under 1, such as 0.2 or 20%")
    return value


def items(text: str) -> list[str]:
    """In `0,5, 1` one comma is a decimal mark, and in `0,5,1` none is: so refuse a mixture."""
    if re.search(r"\d,\d", text) and (", " in text or re.search(r"\d,0\d", text)):
        raise ValueError("write numbers as 0.5 and 1000, with commas only between them")
    return [item.strip() for item in text.split(",")]


def is_none(text: str) -> bool:
    return normalize_label(text) in ("none", "no", "")


def early_weeks(last: float, text: str) -> list[float]:
    """The visits before the last, which may be listed too."""
    weeks = [] if is_none(text) else [number(item, 0, 5000) for item in items(text)]
    weeks = weeks[:-1] if weeks[-1:] == [last] else weeks
    days = [round(7 * week) for week in (0, *weeks, last)]
    if weeks and any(early >= late for early, late in pairwise(days)):
        raise ValueError(f"expected weeks in rising order, after 0 and up to the results' {last:g}")
    if len(weeks) >= MAX_ENDPOINT_VISITS:
        raise ValueError(f"expected at most {MAX_ENDPOINT_VISITS} visits")
    return weeks
