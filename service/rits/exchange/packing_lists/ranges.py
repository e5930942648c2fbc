"""Telling a range of kits, such as 1001-1050, from one kit's number, such as 101-205."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

_SURELY = re.compile(r"\d ?(to|thru|through| and |\.{2,3}|[,;&]) ?[a-z-]{0,5}\d")
_JOINED = re.compile(r"(|.{0,40}?\D)(\d{1,18}) ?(?:-+>?|[—/\\+~:|_ ]) ?\1?(\d{1,18})", re.ASCII)
_MOST_IN_RANGE = 1000  # if its end is longer: 1-50 may be one, but hardly 1-48213


class _Span(NamedTuple):
    prefix: str
    first: int
    last: int
    has_like_ends: bool  # as 1001-1050 has, and 101-205 and 1001-50 have not


class Ranges:
    """Of one list's normalized numbers. A number seldom shows what it is, but its list may."""

    def __init__(self, numbers: Iterable[str]) -> None:
        joined = {each: match for each in numbers if (match := _JOINED.fullmatch(each))}
        found = {each: span for each, match in joined.items() if (span := _span(match))}
        self._spans = {each: span for each, span in found.items() if span.first < span.last}
        spans = sorted(found.values())
        gaps = [b.first - a.last for a, b in pairwise(spans) if a.prefix == b.prefix]
        # 101-205 and 101-206 would overlap, so they are two kits of site 101.
        apart = len(spans) - sum(gap < 1 for gap in gaps)
        self._are_likely = 3 * apart > 2 * len(joined)
        self._are_sure = apart == len(joined) and (1 in gaps or any(s.has_like_ends for s in spans))

    def is_several(self, number: str, quantity: float | None) -> bool:
        """A quantity may also count the tablets in one kit, so it must fit the range."""
        if span := self._spans.get(number):
            return self._are_sure or quantity == span.last - span.first + 1
        return bool(_SURELY.search(number))

    def may_be_several(self, number: str) -> bool:
        return self._are_likely and number in self._spans


def _span(match: re.Match[str]) -> _Span | None:
    prefix, start, end = match.groups()
    first, last = int(start), int(start[: -len(end)] + end)  # 1001-50 ends at 1050
    if last < first or (len(end) > len(start) and last - first >= _MOST_IN_RANGE):
        return None
    return _Span(prefix, first, last, len(start) == len(end) > 1 and start[0] == end[0])
