"""What one cell shows."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

from rits.design.fields import LABEL_LENGTH
from rits.design.values import EMPTY, is_blank, match_label, parse_text, spell, suggest
from rits.exchange.formats.grid import Formatted, MergedDown


def as_text(cell: object) -> str:
    """Near enough to compare it or to quote it."""
    if isinstance(cell, MergedDown):
        return as_text(cell.value)
    if isinstance(cell, Formatted):
        return cell.text
    if isinstance(cell, datetime) and cell.time() == time.min:
        return cell.date().isoformat()
    return "" if is_blank(cell) else str(spell(cell)).strip()


def is_empty(cell: object) -> bool:
    return as_text(cell) in EMPTY


def parse_label(cell: object) -> str:
    """An id, a site or a kit number."""
    if isinstance(cell, date | time | timedelta):
        raise ValueError("expected text, not a date; a spreadsheet may have converted it")
    return parse_text(cell.text if isinstance(cell, Formatted) else spell(cell), limit=LABEL_LENGTH)


def match_choice(choices: Sequence[str], cell: object) -> str | None:
    shown = match_label(cell.text, choices) if isinstance(cell, Formatted) else None
    return shown or match_label(cell, choices)


def parse_choice(choices: Sequence[str], what: str, cell: object) -> str:
    if (choice := match_choice(choices, cell)) is None:
        raise ValueError(f"unknown {what}; {suggest(cell, choices)}")
    return choice
