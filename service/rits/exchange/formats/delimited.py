"""CSV and its relatives."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from rits.errors import Invalid, RitsError
from rits.exchange.formats.grid import Grid, GridReader, Row, Size
from rits.exchange.safe_csv import unguard

_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')  # ="007" stops Excel from dropping the zeros


def readers(text: str) -> list[GridReader]:
    text = text.removesuffix("\x1a")
    # R's write.table separates by spaces, which is safe to read as it quotes all text.
    delimiters = ",;\t|" + " " * text.startswith('"')
    return [partial(_read, text, delimiter) for delimiter in delimiters]


def _read(text: str, delimiter: str, most: int | None) -> Grid:
    grid = Grid([], delimiter, quoted=text.startswith('"'))
    try:
        for row in islice(_rows(text, delimiter), most):
            grid.rows.append(row)
    except RitsError as damage:
        return grid._replace(damage=damage)
    return grid


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    stream, size, line = io.StringIO(text, newline=""), Size(), 1
    # Strict, because an unclosed quote would otherwise swallow the rows after it.
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True)
    empty_lines = re.compile(rf"[\s{re.escape(delimiter)}]*[\r\n]")
    while True:
        if skipped := empty_lines.match(text, stream.tell()):  # at once: there may be millions
            line += skipped[0].count("\n") + skipped[0].count("\r") - skipped[0].count("\r\n")
            stream.seek(skipped.end())
        before = reader.line_num
        try:
            cells = next(reader, None)
        except csv.Error as error:
            message = f"not valid CSV ({error}); check its quotation marks"
            raise Invalid.at(f"line {line}", message) from None
        if cells is None:
            return
        size.add_row(len(cells))
        if any(map(str.strip, cells)):
            yield Row(line, [_unwrap(cell) if cell[:1] in "='" else cell for cell in cells])
        line += reader.line_num - before


def _unwrap(cell: str) -> str:
    return match[1] if (match := _KEPT_AS_TEXT.fullmatch(cell)) else unguard(cell)
