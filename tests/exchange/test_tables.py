"""A results file and an analysis table, saved the ways that people save them."""

import io

import openpyxl
import pandas
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rits.design import parse_design
from rits.errors import Invalid
from rits.exchange.analysis_table import read_state
from rits.exchange.safe_csv import guard, unguard
from rits.exchange.tables import Reading, read_table
from tests.support.designs import design_document, trial_data

DESIGN = parse_design(design_document(allocation={"method": "equal"}))
CLEAN = """\
id,arm,age,region,efficacy,safety
007,placebo,52.5,EU,-1.234,0
Zoë,high dose,61,JP,-40.5,
"""
EXPECTED = [("007", "placebo", 52.5, -1.234, 0), ("Zoë", "high dose", 61, -40.5, None)]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, design=DESIGN, **options):
    content = content.encode() if isinstance(content, str) else content
    people = read_state(design, content, Reading(**options)).participants.values()
    return [
        (p.participant_id, p.arm, p.covariates["age"], p.value("efficacy"), p.value("safety"))
        for p in people
    ]


def workbook(*sheets, styles=()):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        for cell, style in styles:
            sheet[cell].number_format = style
    book.save(file := io.BytesIO())
    return file.getvalue()


CELLS = [
    CLEAN.splitlines()[0].split(","),
    [7, "placebo", 52.5, "EU", -1.234, 0],
    ["Zoë", "high dose", 61, "JP", "-40,5"],
]
ZEROS = [("A2", "000")]
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "semicolons and decimal commas": EUROPEAN,
    "Excel's hint": "sep=;\n" + EUROPEAN,
    "a title": "Study AA-201, week 24\n\nExported today,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n"),
    "other case": CLEAN.replace("id,arm,age", " Participant ID ,ARM,Age").replace("EU", "eu"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r").rstrip(),
    "spaces": CLEAN.replace(",", " , "),
    "a spare delimiter": CLEAN.replace("\n", ",\n"),
    "a Unicode minus": CLEAN.replace("-", "−"),
    "Excel": workbook([["Notes"]], CELLS, styles=ZEROS),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_ordinary_way_of_saving_gives_the_same_table(way):
    assert read(SAVED[way]) == EXPECTED


REFUSED = {
    "line 3: byte 0xeb": CLEAN.encode("cp1252"),
    "line 2, row: 7 cells under 6": CLEAN.replace("52.5", "52,5"),
    "line 3, row: 7 cells under 6": CLEAN.replace("-40.5", "-40,5"),
    "line 3, row: 5 cells": CLEAN[:-4],
    "line 2: not valid CSV": CLEAN.replace("placebo", '"placebo'),
    "line 2, efficacy: ambiguous": CLEAN.replace("-1.234", '"-1,234"'),
    "efficacy: ambiguous": EUROPEAN.replace("-1,234", "-1.234"),
    "line 3, arm: unknown arm": CLEAN.replace("high dose", "top dose"),
    "line 3, participant_id: line 2 has it too": CLEAN.replace("Zoë", "007"),
    "two columns": CLEAN.replace("region", "AGE"),
    "no column 'efficacy'.*did you mean 'eficacy'": CLEAN.replace("efficacy", "eficacy"),
    "no header row": CLEAN.replace("id,", "subject,"),
    "is empty": "\n",
    "no participants": CLEAN.splitlines()[0],
    "several hold such a table": workbook(CELLS, CELLS),
    r"line 2, efficacy.*123\.4%": workbook(CELLS, styles=[("E2", "0.0%")]),
    "line 2, row: 7 cells": workbook([CELLS[0], [*CELLS[1], 4]]),
    "never calculated": workbook([*CELLS[:2], ["B", "placebo", 30, "EU", "=1+1", 0]]),
    "not a readable .xlsx": workbook(CELLS)[:500],
    "old or encrypted Excel": b"\xd0\xcf\x11\xe0" + bytes(100),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_whatever_could_be_misread_is_refused_with_its_cause(cause):
    with pytest.raises(Invalid, match=cause):
        read(REFUSED[cause])


def test_options_settle_what_the_file_cannot():
    assert read(CLEAN.encode("cp1252"), encoding="cp1252") == EXPECTED
    assert read(CLEAN.replace("id,", "subject,"), columns={"participant_id": "Subject"}) == EXPECTED
    assert read(workbook(CELLS[:2], CELLS, styles=ZEROS), sheet="sheet2") == EXPECTED
    assert read(CLEAN.replace("-1.234", '"-1,234"'), decimal=".")[0][3] == -1234


def test_a_files_own_points_outweigh_a_design_that_expects_commas():
    assert read(CLEAN, DESIGN.model_copy(update={"decimal": ","})) == EXPECTED


def test_a_sas_transport_file_keeps_its_zeros_and_blanks(tmp_path):
    frame = pandas.read_csv(io.StringIO(CLEAN), dtype={"id": str}).rename(columns=str.upper)
    pyreadstat.write_xport(frame, tmp_path / "t.xpt", file_format_version=5)
    content = (tmp_path / "t.xpt").read_bytes()
    assert read(content) == EXPECTED
    with pytest.raises(Invalid, match="cut short"):
        read(content[:-30])


def test_the_cdisc_pilots_placebo_dose_is_exactly_zero():
    reading = Reading({"participant_id": "USUBJID"})
    table = read_table(trial_data("adsl.xpt").read_bytes(), reading)
    assert table.find("TRT01P")
    assert table.find("TRT01PN")
    doses = {(table.cell(row, "TRT01P"), table.cell(row, "TRT01PN")) for row in table.rows}
    assert (len(table.rows), len(doses), dict(doses)["Placebo"]) == (254, 3, 0)


@given(st.text("'=+-@\t\r a1"))
def test_guarded_text_is_no_formula_and_reads_back_unchanged(text):
    assert not guard(text).startswith(("\t", "\r"))
    assert not guard(text).lstrip().startswith(tuple("=+-@"))
    assert unguard(guard(text)) == text
