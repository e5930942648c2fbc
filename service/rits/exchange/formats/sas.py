"""SAS transport files and SAS data sets (.sas7bdat)."""

import math
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rits.errors import Invalid
from rits.exchange.extras import sas_library
from rits.exchange.formats.grid import (
    MAX_CELLS,
    MAX_FILE_ROWS,
    Formatted,
    Grid,
    Row,
    Size,
    percentage,
)

TRANSPORT = b"HEADER RECORD*******LIB"
SAS7BDAT = bytes(12) + b"\xc2\xea\x81\x60"
_ZERO_PADDED = re.compile(r"Z(\d\d?)\.?0?")


def read(data: bytes, encoding: str | None) -> Grid:
    if data.startswith(TRANSPORT):
        _require_one_whole_data_set(data)
    values, about = _load(data, encoding)
    columns = [_column(name, cells, about) for name, cells in values.items()]
    rows, size = [Row(0, list(values))], Size()
    for number, cells in enumerate(zip(*columns, strict=True), start=1):
        size.add_row(len(cells))
        rows.append(Row(number, list(cells)))
    return Grid(rows)


def _require_one_whole_data_set(data: bytes) -> None:
    if len(data) % 80:
        raise Invalid.at("file", "this SAS transport file is cut short")
    if data.count(b"HEADER RECORD*******MEMB") > 1:
        raise Invalid.at("file", "this SAS transport file holds several data sets; send one")


def _load(data: bytes, encoding: str | None) -> tuple[dict[str, Any], Any]:
    pyreadstat = sas_library()
    options: dict[str, object] = {"encoding": encoding, "output_format": "dict"}
    if data.startswith(TRANSPORT):
        kind, load = "SAS transport file", pyreadstat.read_xport
    else:
        kind, load, options["user_missing"] = ".sas7bdat file", pyreadstat.read_sas7bdat, True
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "table").write_bytes(data)
        try:
            _, about = load(path, metadataonly=True, **options)
            # One row more than is allowed, so that a longer file is refused and not cut.
            most = min(MAX_FILE_ROWS, MAX_CELLS // max(about.number_columns, 1)) + 1
            values, about = load(path, row_limit=most, **options)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError):
            message = f"not a readable {kind}; it may be cut short, or need its encoding named"
            raise Invalid.at("file", message) from None
    return values, about


def _column(name: str, cells: Iterable[object], about: Any) -> list[object]:
    if about.readstat_variable_types[name] == "string":
        return list(cells)
    style = about.original_variable_types.get(name) or ""
    # Text in a column of numbers is a special missing value, which SAS shows as .A to .Z.
    return [f".{cell}" if isinstance(cell, str) else shown(cell, style) for cell in cells]


def shown(cell: object, style: str) -> object:
    """A number under a SAS format, where that changes what it means."""
    if isinstance(cell, bool) or not isinstance(cell, float | int) or abs(cell) > 1e300:
        return cell
    if math.isnan(cell):
        return None
    if style.startswith("PERCENT"):
        return percentage(cell)
    if cell == int(cell) and (padded := _ZERO_PADDED.fullmatch(style)):
        return Formatted.of(cell, str(int(cell)).zfill(int(padded[1])))
    return cell
