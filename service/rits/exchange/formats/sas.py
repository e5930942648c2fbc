"""SAS transport files and SAS data sets (.sas7bdat)."""

from collections.abc import Collection, Iterator
from itertools import count
from typing import Any

from rits.errors import Invalid
from rits.exchange.extras import sas_library
from rits.exchange.formats.grid import Grid, Row, Size
from rits.exchange.formats.sas_formats import shown_by
from rits.exchange.formats.source import Source, opened, pieces

TRANSPORT = b"HEADER RECORD*******LIB"
SAS7BDAT = bytes(12) + b"\xc2\xea\x81\x60"
_CELLS_AT_ONCE = 1_000_000


def grid(source: Source, encoding: str | None, is_transport: bool) -> Grid:
    if is_transport:
        _require_one_whole_data_set(source)
    data_set = _DataSet(source, encoding, is_transport)
    return Grid([Row(0, list(data_set.names))], data_set.rows)


def _require_one_whole_data_set(source: Source) -> None:
    members = 0
    for piece in pieces(source):
        members += piece.count(b"HEADER RECORD*******MEMB")
        if len(piece) % 80:
            raise Invalid.at("file", "this SAS transport file is cut short")
    if members > 1:
        raise Invalid.at("file", "this SAS transport file holds several data sets; send one")


class _DataSet:
    def __init__(self, source: Source, encoding: str | None, is_transport: bool) -> None:
        self._source, self._encoding, self._is_transport = source, encoding, is_transport
        _, self._about = self._load(metadataonly=True)
        self.names: list[str] = self._about.column_names

    def rows(self, wanted: Collection[int]) -> Iterator[Row]:
        names, size = [self.names[index] for index in wanted], Size(self._source)
        at_once = max(_CELLS_AT_ONCE // len(names), 1)
        for before in count(0, at_once):
            values, _ = self._load(usecols=names, row_offset=before, row_limit=at_once)
            columns = [self._column(name, values.pop(name)) for name in names]
            for number, read in enumerate(zip(*columns, strict=True), start=before + 1):
                size.add_row(len(read))
                cells: list[object] = [None] * len(self.names)
                for index, cell in zip(wanted, read, strict=True):
                    cells[index] = cell
                yield Row(number, cells)
            if len(columns[0]) < at_once:
                return
            del columns  # before the next are read

    def _load(self, **options: object) -> Any:
        library = sas_library()
        options |= {"encoding": self._encoding, "disable_datetime_conversion": True}
        if self._is_transport:
            kind, load = "SAS transport file", library.read_xport
        else:
            kind, load, options["user_missing"] = ".sas7bdat file", library.read_sas7bdat, True
        try:
            with opened(self._source) as file:
                return load(file, output_format="dict", **options)
        except (library.ReadstatError, library.PyreadstatError, ValueError, OverflowError):
            message = f"not a readable {kind}; it may be cut short, or need its encoding named"
            raise Invalid.at("file", message) from None

    def _column(self, name: str, cells: list[object]) -> list[object]:
        if self._about.readstat_variable_types[name] == "string":
            return cells
        shown = shown_by(self._about.original_variable_types.get(name) or "")
        # Text in a column of numbers is a special missing value, which SAS shows as .A to .Z.
        return [f".{cell}" if isinstance(cell, str) else shown(cell) for cell in cells]
