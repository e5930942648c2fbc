"""CSV and its relatives."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from rits.errors import Invalid, RitsError
from rits.exchange.formats.grid import START, Grid, Row, Size
from rits.exchange.formats.source import Text
from rits.exchange.safe_csv import unguard

_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')  # ="007" stops Excel from dropping the zeros


def grids(text: Text) -> list[Grid]:
    # R's write.table separates by spaces, which is safe to read as it quotes all text.
    quoted = text.start.startswith('"')
    return [_grid(text, delimiter, quoted) for delimiter in ",;\t|" + " " * quoted]


def _grid(text: Text, delimiter: str, quoted: bool) -> Grid:
    grid = Grid([], lambda _: _rows(text, delimiter), delimiter, quoted)
    try:
        for row in islice(_rows(text, delimiter), START):
            grid.start.append(row)
    except RitsError as damage:
        return grid._replace(damage=damage)
    return grid


def _rows(text: Text, delimiter: str) -> Iterator[Row]:
    size, last = Size(text.source), 0
    with text.open() as file:
        # Strict, because an unclosed quote would otherwise swallow the rows after it.
        lines = (line.removesuffix("\x1a") for line in file)  # DOS's mark for the end
        reader = csv.reader(
            lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True
        )
        try:
            for cells in filter(None, reader):
                whole, last = "".join(cells), reader.line_num
                if not whole.strip():
                    continue
                size.add_row(len(cells))
                if "=" in whole or "'" in whole:
                    cells = [_unwrap(cell) if cell[:1] in "='" else cell for cell in cells]
                breaks = whole.count("\n") + whole.count("\r") - whole.count("\r\n")
                yield Row(last - breaks, list(cells))
        except csv.Error as error:
            message = f"not valid CSV ({error}); check its quotation marks"
            raise Invalid.at(f"line {last + 1}", message) from None


def _unwrap(cell: str) -> str:
    return match[1] if (match := _KEPT_AS_TEXT.fullmatch(cell)) else unguard(cell)
