"""A results file and an analysis table, saved the ways that people save them."""

import gzip
import io
import re

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rits.design import parse_design
from rits.errors import Invalid, TooLarge
from rits.exchange.analysis_table import read_trial
from rits.exchange.participants.fields import import_layout
from rits.exchange.reading import Reading
from rits.exchange.safe_csv import guard, unguard
from rits.exchange.tables import table as tables
from tests.support.designs import design_document

DESIGN = parse_design(design_document(allocation={"method": "equal"}))
CLEAN = """\
id,arm,age,region,efficacy,safety
007,placebo,52.5,EU,-1.234,0
Zoë,high dose,61,JP,-40.5,
"""
EXPECTED = [("007", "placebo", 52.5, -1.234, 0), ("Zoë", "high dose", 61, -40.5, None)]
R_CSV = """\
"","Participant.ID","arm","age","region","efficacy","safety"
"1","007","placebo",52.5,"EU",-1.234,0
"2","Zoë","high dose",61,"JP",-40.5,
"""
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, design=DESIGN, **options):
    content = content.encode() if isinstance(content, str) else content
    people = read_trial(design, content, Reading(**options)).state.participants.values()
    return [
        (p.participant_id, p.arm, p.covariates["age"], p.value("efficacy"), p.value("safety"))
        for p in people
    ]


def read_table(content, reading):
    return tables.read_table(content, reading, import_layout(DESIGN))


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
    "zeros kept for Excel": CLEAN.replace("007", '="007"'),
    "R's write.csv": R_CSV,
    "R's write.table": re.sub(r'(?m)^"\d?",', "", R_CSV).replace(",", " "),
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
    "map one with participant_id=SUBJID": R_CSV.replace("Participant.ID", "SUBJID"),
    "row.names = FALSE": R_CSV.replace('"",', ""),
    "line 3, safety: R writes NA": R_CSV.replace("-40.5,", "-40.5,NA"),
    "line 5, arm": CLEAN.replace("\nZoë,high", "\r\n\r,,\nZoë,top"),
    "a Stata file": b"<stata_dta><header><release>118",
    r"Stata file \(.dta\); save it as CSV": b"\x72\x02\x01\x00\x06\x00" + bytes(100),
    "an SPSS file": b"$FL2@(#) IBM SPSS",
    "CPORT": b"**COMPRESSED** **COMPRESSED**",
    "compressed": gzip.compress(CLEAN.encode()),
    "a web page": "<html><table><tr><td>id",
    "not text": b"\xff\xd8\xff\xe0" + bytes(9) + b"\xff" * 99,
    "not CDISC Dataset-JSON": '[{"id": "007"}]',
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
    assert read(CLEAN.replace("id,", "subject,"), columns={"ID": "Subject"}) == EXPECTED
    assert read(workbook(CELLS[:2], CELLS, styles=ZEROS), sheet="sheet2") == EXPECTED
    assert read(CLEAN.replace("-1.234", '"-1,234"'), decimal=".")[0][3] == -1234


def test_a_files_own_points_outweigh_a_design_that_expects_commas():
    assert read(CLEAN, DESIGN.model_copy(update={"decimal": ","})) == EXPECTED


def test_a_number_that_only_the_design_makes_a_thousand_gets_a_warning():
    content = CLEAN.replace("52.5", "52").replace("-40.5", "-40").encode()
    table = read_trial(DESIGN.model_copy(update={"decimal": ","}), content, Reading())
    assert table.state.participants["007"].value("efficacy") == -1234
    assert [warning.code for warning in table.warnings] == ["thousands_assumed"]


def test_a_missing_code_is_compared_as_the_file_writes_numbers():
    design = DESIGN.model_copy(update={"missing_codes": ("9999",)})
    content = EUROPEAN.replace("-1,234", "9.999").encode()
    state = read_trial(design, content, Reading(decimal=",")).state
    assert state.participants["007"].status("efficacy") == "missing"


def test_equal_allocation_follows_the_designs_ratio():
    ratio = {"placebo": 2, "low dose": 1, "high dose": 1}
    design = parse_design(design_document(allocation={"method": "equal", "ratio": ratio}))
    person = read_trial(design, CLEAN.encode(), Reading()).state.participants["007"]
    assert person.propensities == {"placebo": 0.5, "low dose": 0.25, "high dose": 0.25}


def test_an_endpoints_column_may_have_the_designs_name_for_it():
    document = design_document(allocation={"method": "equal"}, efficacy={"name": "SALT"})
    assert read(CLEAN.replace("efficacy", "salt"), parse_design(document)) == EXPECTED


def test_the_limit_on_rows_is_on_those_that_are_kept():
    rows = "id,part\n" + "P,a\n" * 20_000
    assert len(read_table(rows.encode(), Reading()).rows) == 20_000
    with pytest.raises(TooLarge, match="20000 rows"):
        read_table(f"{rows}P,b".encode(), Reading())
    assert len(read_table(f"{rows}P,b".encode(), Reading(where=["part=b"])).rows) == 1


def test_millions_of_blank_lines_are_passed_over_and_counted():
    [row] = read_table(b"id,efficacy" + b"\n" * 5_000_000 + b"P1,2", Reading()).rows
    assert row.line == 5_000_001


@given(st.text("'=+-@\t\r a1"))
def test_guarded_text_is_no_formula_and_reads_back_unchanged(text):
    assert not guard(text).startswith(("\t", "\r"))
    assert not guard(text).lstrip().startswith(tuple("=+-@"))
    assert unguard(guard(text)) == text


def test_a_file_that_is_sent_in_a_form_is_told_how_to_come():
    form = f'--b1\r\nContent-Disposition: form-data; name="file"\r\n\r\n{CLEAN}\r\n--b1--'
    with pytest.raises(Invalid, match="send the file as the body itself"):
        read(form)
