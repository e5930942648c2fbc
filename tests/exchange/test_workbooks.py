"""An Excel cell means what its author saw."""

import io
import re
import zipfile
from datetime import date

import openpyxl
import pytest

from rits.errors import Invalid, TooLarge
from rits.exchange.packing_lists import read_packing_list
from rits.exchange.reading import Reading
from rits.exchange.tables.cells import parse_label
from tests.exchange.test_tables import CELLS, DESIGN, EXPECTED, ZEROS, read, read_table, workbook

SHEET = "xl/worksheets/sheet2.xml"


def edited(change, rows=CELLS):
    book = openpyxl.load_workbook(io.BytesIO(workbook(rows, styles=ZEROS)))
    change(book.worksheets[1])
    book.save(file := io.BytesIO())
    return file.getvalue()


def rewritten(content, part, pattern, replacement):
    """For what other programs write and openpyxl does not."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            xml = old.read(name).decode()
            if name == part:
                xml, count = re.subn(pattern, replacement, xml, count=1)
                assert count == 1
            new.writestr(name, xml)
    return file.getvalue()


def with_formula(cached, formula="<f>C2-D2</f>", settings='fullCalcOnLoad="1"'):
    content = workbook(CELLS, styles=ZEROS)
    content = rewritten(content, SHEET, r"<v>-1\.234</v>", f"{formula}<v>{cached}</v>")
    return rewritten(content, "xl/workbook.xml", 'fullCalcOnLoad="1"', settings)


@pytest.mark.parametrize("cached", [0, 17])
def test_a_formula_that_awaits_recalculation_is_refused_by_its_cell(cached):
    with pytest.raises(Invalid, match="line 2, efficacy: cell E2: a formula that was never"):
        read(with_formula(cached))


def test_so_is_every_cell_that_such_a_formula_fills():
    with pytest.raises(Invalid, match="safety: cell F2: a formula"):
        read(with_formula(0, '<f t="array" ref="E2:F2">C2:D2</f>'))


def test_a_formula_that_excel_calculated_is_read():
    assert read(with_formula(-1.234, settings="")) == EXPECTED


def test_a_workbook_saved_without_recalculating_gets_a_warning():
    table = read_table(with_formula(1, settings='calcMode="manual" calcOnSave="0"'), Reading())
    assert [warning.code for warning in table.warnings] == ["stale_formulas"]


def test_a_formula_in_a_column_that_is_not_read_does_no_harm():
    assert (
        read(workbook([[*CELLS[0], "sum"], [*CELLS[1], "=C2"], CELLS[2]], styles=ZEROS)) == EXPECTED
    )


def hide_row(sheet):
    sheet.row_dimensions[3].hidden = True


def hide_column(sheet):
    sheet.column_dimensions.group("D", "E", hidden=True)


def hide_sheet(sheet):
    sheet.sheet_state = "hidden"


def styled(cell, style):
    return lambda sheet: setattr(sheet[cell], "number_format", style)


REFUSED = {
    r"rows are hidden or filtered out \(3\)": hide_row,
    "region: its column is hidden": hide_column,
    "on a hidden sheet": hide_sheet,
    r"line 3, efficacy: merged .*E2:E3": lambda sheet: sheet.merge_cells("E2:E3"),
    r"line 2, safety: merged .*E2:F2": lambda sheet: sheet.merge_cells("E2:F2"),
    "cell E2: its number format hides": styled("E2", ";;;"),
    "cell F2: its number format hides": styled("F2", "0;-0;;@"),
    "cell C2: .*in thousands": styled("C2", '0.0,"k"'),
    "cell F2: a zero that the sheet shows as blank": lambda s: setattr(
        s.sheet_view, "showZeros", False
    ),
    "efficacy: expected a number, not a date": lambda s: s.cell(2, 5, date(2026, 5, 1)),
    "participant_id: expected text, not a date": styled("A2", "d-mmm"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_the_author_saw_otherwise_is_refused_with_its_cause(cause):
    with pytest.raises(Invalid, match=cause):
        read(edited(REFUSED[cause]))


def test_hidden_rows_are_read_or_skipped_as_asked():
    assert read(edited(hide_row), hidden="read") == EXPECTED
    assert read(edited(hide_row), hidden="skip") == EXPECTED[:1]


def test_a_skipped_hidden_column_is_absent():
    with pytest.raises(Invalid, match="no column 'efficacy'"):
        read(edited(hide_column), hidden="skip")


def test_a_label_merged_down_belongs_to_each_row():
    people = read(edited(lambda sheet: sheet.merge_cells("B2:B3")))
    assert [arm for _, arm, *_ in people] == ["placebo", "placebo"]


def test_a_merged_title_is_no_obstacle():
    rows = [["Week 24"], CELLS[0], ["007", *CELLS[1][1:]], CELLS[2]]
    assert read(edited(lambda sheet: sheet.merge_cells("A1:F1"), rows)) == EXPECTED


@pytest.mark.parametrize(
    ("style", "number", "shown"),
    [
        ("000\\-000", 101007, "101-007"),
        ("000-000", 1007, "001-007"),
        ('"P"000', 7, "P007"),
        ("00", 123, "123"),
        ("#,##0", 1234, "1234"),
        ("0_);[Red](0)", 7, "7"),
    ],
)
def test_an_id_is_what_its_format_shows(style, number, shown):
    content = workbook([["id", "efficacy"], [number, 1]], styles=[("A2", style)])
    table = read_table(content, Reading())
    assert table.read(table.rows[0], "participant_id", parse_label) == shown


@pytest.mark.parametrize("style", ['0" kg"', "0.00", "#,##0.0", '_(* 0_);_(* (0);_(* "-"??_)'])
def test_a_result_is_its_stored_number_whatever_its_decoration(style):
    styles = [*ZEROS, *((cell, style) for cell in ("C3", "E2", "F2"))]
    assert read(workbook(CELLS, styles=styles), DESIGN) == EXPECTED


def test_the_size_of_another_sheet_does_not_matter():
    assert read(workbook([["x"]] * 20_001, CELLS, styles=ZEROS)) == EXPECTED


def test_a_range_cannot_unfold_beyond_the_limit():
    merged = '</sheetData><mergeCells><mergeCell ref="G1:XFD1048576"/></mergeCells>'
    with pytest.raises(TooLarge, match="cells"):
        read(rewritten(workbook([CELLS[0], *[CELLS[1]] * 200]), SHEET, "</sheetData>", merged))


def test_a_cell_that_is_struck_through_is_not_read_as_if_it_stood():
    def strike(sheet):
        for cell in sheet[2]:
            cell.font = openpyxl.styles.Font(strike=True)

    with pytest.raises(Invalid, match="cell A2: it is struck through"):
        read(edited(strike))


def test_what_is_struck_through_does_no_harm_where_it_is_not_read():
    def strike(sheet):
        for cell in (*sheet[3], sheet["E1"], sheet["E2"]):
            cell.font = openpyxl.styles.Font(strike=True)

    rows = [
        ["kit", "arm", "expires", "Status", "Old"],
        ["K1", "a", "2028-06", "Released", "x"],
        ["K2", "a", "2028-06", "Rejected", "y"],
    ]
    content = edited(strike, rows)
    [kit], _ = read_packing_list(content, Reading(where=["Status=Released"]))
    assert kit.kit == "K1"
    with pytest.raises(Invalid, match="cell D3: it is struck through"):
        read_packing_list(content, Reading(where=["Status=Rejected"]))
