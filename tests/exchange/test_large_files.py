"""A file on disk may be of any length. `benchmarks/long_table.py` measures a million rows."""

import json

import pandas
import pytest

from rits.errors import Invalid, TooLarge
from rits.exchange.formats import dataset_json, grid, sas
from rits.exchange.reading import Reading
from tests.exchange.test_data_sets import WRITERS
from tests.exchange.test_import import send
from tests.exchange.test_tables import read_table, workbook
from tests.support.trials import refused

HEADINGS = ["USUBJID", "PARAMCD", "AVAL", *(f"X{n}" for n in range(20))]
ROWS = [[f"P{n // 3}", ["ALT", "AST", "GGT"][n % 3], n, *["x"] * 20] for n in range(90)]
FRAME = pandas.DataFrame(ROWS, columns=HEADINGS)
COLUMNS = [{"name": name} for name in HEADINGS]
SAVERS = {
    "csv": lambda path: FRAME.to_csv(path, index=False),
    "xlsx": lambda path: path.write_bytes(workbook([HEADINGS, *ROWS])),
    "json": lambda path: path.write_text(json.dumps({"rows": ROWS, "columns": COLUMNS})),
    **{kind: lambda path, write=write: write(FRAME, path) for kind, write in WRITERS.items()},
}
READING = Reading({"efficacy": "AVAL"}, where=["PARAMCD=AST"])


@pytest.mark.parametrize("kind", SAVERS)
def test_only_an_upload_is_limited_and_only_what_is_needed_is_kept(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "MAX_UPLOADED_CELLS", 100)
    monkeypatch.setattr(sas, "_CELLS_AT_ONCE", 30)
    monkeypatch.setattr(dataset_json, "PIECE", 300)
    monkeypatch.setattr(dataset_json, "_LONGEST_HEAD", 700)
    SAVERS[kind](path := tmp_path / "table")
    with pytest.raises(TooLarge, match="give the file to the command line"):
        read_table(path.read_bytes(), READING)
    table = read_table(path, READING)
    assert [int(cell) for cell in table.column("efficacy")] == list(range(1, 90, 3))
    assert {len(row.cells) for row in table.rows} == {3}
    assert (table.account().rows_left_out, table.account().ignored_columns) == (60, HEADINGS[3:])


def test_a_bad_byte_far_into_a_file_is_found_by_its_line():
    with pytest.raises(Invalid, match="line 200002: byte 0xeb"):
        read_table(b"id,efficacy\n" + b"P1,2\n" * 200_000 + b"Zo\xeb,3", Reading())


def test_an_upload_that_is_too_large_is_told_what_to_do(trial):
    [error] = refused(send(trial, b"x" * (16 * 2**20 + 1)), 413)["errors"]
    assert "`rits import`" in error["message"]
