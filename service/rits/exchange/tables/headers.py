"""Finding the table in a file: its delimiter or sheet, and its header row."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from rits.design.values import normalize_label, spell, suggest
from rits.errors import Invalid, RitsError
from rits.exchange.formats import grid_readers
from rits.exchange.formats.grid import Grid, GridReader, Row, Unreadable
from rits.exchange.reading import Reading

_HEADER_WITHIN = 30  # rows, to allow for a title and notes above it
_OTHERS_IDS = ("usubjid", "subjid", "subject", "subject_id", "record_id", "patient_id")


class _Candidate(NamedTuple):
    read: GridReader
    start: Grid
    header: Row


def loosely(heading: str) -> str:
    """`Participant ID` is `participant_id`, and so is R's `Participant.ID`."""
    return re.sub(r"[\s_.\-]+", "_", normalize_label(heading))


def headings(row: Row) -> list[str]:
    return [
        "" if cell is None or isinstance(cell, Unreadable) else str(spell(cell)).strip()
        for cell in row.cells
    ]


def find_table(data: bytes, reading: Reading, key: str, names: Sequence[str]) -> Grid:
    """The rows from the header on. That is the first to have one of `names` and another cell."""
    starts = [(read, read(_HEADER_WITHIN)) for read in grid_readers(data, reading.encoding)]
    if reading.sheet is not None:
        sheets, wanted = [g.sheet for _, g in starts if g.sheet], normalize_label(reading.sheet)
        starts = [(read, g) for read, g in starts if normalize_label(g.sheet or "") == wanted]
        if not starts:
            raise Invalid.at("sheet", f"no such sheet; {suggest(reading.sheet, sheets)}")

    found = [_Candidate(read, g, row) for read, g in starts if (row := _header(g, names))]
    if not found:
        raise _no_header([grid for _, grid in starts], key, names)
    if reading.hidden == "skip":
        found = [each for each in found if not each.start.hidden] or found
    if len(found) > 1 and found[0].start.sheet:
        sheets = [f"{each.start.sheet}{' (hidden)' * each.start.hidden}" for each in found]
        raise Invalid.at("sheet", f"several hold such a table; name one of: {', '.join(sheets)}")
    read, start, header = max(found, key=lambda each: len(each.header.cells))
    if start.hidden and reading.sheet is None and reading.hidden != "read":
        raise Invalid.at("sheet", "the table is on a hidden sheet; name it to read it", start.sheet)
    grid = read(None)
    if grid.damage:
        raise grid.damage
    return grid._replace(rows=[row for row in grid.rows if row.line >= header.line])


def _header(grid: Grid, names: Sequence[str]) -> Row | None:
    wanted = set(map(loosely, names))
    for row in grid.rows:
        found = [loosely(heading) for heading in headings(row) if heading]
        if len(found) > 1 and wanted.intersection(found):
            return row
    return None


def _no_header(grids: list[Grid], key: str, names: Sequence[str]) -> RitsError:
    # Under a wrong delimiter any quoted file looks damaged, so damage counts only under all.
    damage = [grid.damage for grid in grids if grid.damage]
    if damage and len(damage) == len(grids):
        return damage[0]
    if not (rows := [row for grid in grids if not grid.damage for row in grid.rows]):
        return Invalid.at("file", "is empty")
    found = headings(max(rows, key=lambda row: len(row.cells)))
    likely = next((each for each in found if loosely(each) in _OTHERS_IDS), None)
    example = likely if likely and key == "participant_id" else "COLUMN"
    message = f"no header row with a column {' or '.join(names)}; map one with {key}={example}"
    if marks := [each for each in found if loosely(each) in ("paramcd", "avisit")]:
        message += f". It is a long table ({', '.join(marks[:2])}), so choose its rows with --where"
    return Invalid.at(key, message, ", ".join(found))
