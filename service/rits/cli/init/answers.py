"""Reading answers as people type them. Each function raises ValueError with the remedy."""

import re
from itertools import pairwise

from rits.design.fields import LABEL_LENGTH
from rits.design.keys import MAX_ARMS
from rits.design.values import has_two_readings, match_label, number_or_none, parse_text, suggest

_DOSE = re.compile(r"(\d*\.?\d+) *([^\d.].*)?")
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


def doses(text: str) -> dict[str, float]:
    """By arm, the control first. `10, 30 mg` and `0, 10 mg, 30 mg` are the same."""
    matches = [_DOSE.fullmatch(item) for item in items(label(text))]
    if not all(matches):
        raise ValueError("expected numbers, and their unit if you like, such as 10, 30, 50 mg")
    units = {match[2] for match in matches if match and match[2]}
    if len(units) > 1:
        raise ValueError("expected one unit for all the doses")
    amounts = [match[1] for match in matches if match]
    amounts = amounts[1:] if float(amounts[0]) == 0 else amounts
    if not 1 <= len(amounts) < MAX_ARMS:
        raise ValueError(f"expected 1 to {MAX_ARMS - 1} doses besides the control")
    if any(low >= high for low, high in pairwise([0.0, *map(float, amounts)])):
        raise ValueError("expected the doses in rising order, each once")
    unit = next(iter(units), None)
    named = {f"{each} {unit}" if unit else f"dose {each}": float(each) for each in amounts}
    return {"placebo": 0.0} | named
