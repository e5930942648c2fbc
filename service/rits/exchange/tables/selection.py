"""Which rows of a file are read: those of the right shape that `where` keeps."""

from collections.abc import Sequence
from datetime import datetime, time

from rits.design.values import is_blank, normalize_label, number_or_none, spell, suggest
from rits.errors import Fault, Invalid
from rits.exchange.formats.grid import Formatted, Grid, MergedDown, Row, Unreadable


def misshapen(grid: Grid, headings: Sequence[str]) -> list[Fault]:
    """A fault for each row under the header that has too many cells or too few."""
    body = grid.rows[1:]
    named = max((index + 1 for index, heading in enumerate(headings) if heading), default=0)
    lengths = {len(row.cells) for row in body}
    if grid.quoted and lengths == {len(headings) + 1} and _has_row_names(body):
        message = "each row begins with a name that has no heading; in R, use row.names = FALSE"
        raise Invalid.at("file", message)
    # A spare delimiter on every line is a habit; on some lines, it is a shifted cell.
    expected = max(lengths.pop(), named) if len(lengths) == 1 else len(headings)
    advice = "look for a shifted cell, a decimal comma without quotes, or a line cut short"
    return [
        Fault("row", f"{len(row.cells)} cells under {named} headings; {advice}", line=row.line)
        for row in body
        if not all(map(is_blank, row.cells[named:]))
        or (grid.delimiter and len(row.cells) != expected)
    ]


def _has_row_names(body: Sequence[Row]) -> bool:
    """R's are the rows' numbers, with gaps if some rows were dropped."""
    names = [str(row.cells[0]) for row in body]
    return all(name.isdigit() and not name.startswith("0") for name in names)


def as_text(cell: object) -> str:
    """What the cell shows, near enough to compare it or to quote it."""
    if isinstance(cell, MergedDown):
        return as_text(cell.value)
    if isinstance(cell, Formatted):
        return cell.text
    if isinstance(cell, datetime) and cell.time() == time.min:
        return cell.date().isoformat()
    return "" if is_blank(cell) else str(spell(cell)).strip()


def matching(rows: Sequence[Row], index: int, heading: str, wanted: Sequence[str]) -> list[Row]:
    """The rows that have one of the `wanted` values in a column. To find none is a slip."""
    for row in rows:
        cell = row.at(index)
        cell = cell.value if isinstance(cell, MergedDown) else cell
        if isinstance(cell, Unreadable):
            raise Invalid("", Fault(heading, cell.why, line=row.line))
    texts = [as_text(row.at(index)) for row in rows]
    forms = {text: normalize_label(text) for text in texts}
    asked = set(map(normalize_label, wanted))
    # 24 finds 24.0, but 1.1 does not find 1.10 if the column has both.
    numbers = set(map(number_or_none, asked - set(forms.values()))) - {None}
    kept = {text for text in forms if forms[text] in asked or number_or_none(text) in numbers}
    if rows and not kept:
        choices = suggest(wanted[0], (text or "a blank" for text in forms))
        raise Invalid.at("where", f"no row is left with this {heading}; {choices}", wanted[0])
    return [row for row, text in zip(rows, texts, strict=True) if text in kept]
