"""An identifier that a spreadsheet has altered never becomes a new kit or person."""

from datetime import date

import pytest

from rits.design import parse_design
from rits.errors import Invalid
from rits.exchange.analysis_table import read_trial
from rits.exchange.packing_lists import read_packing_list
from rits.exchange.reading import Reading
from tests.exchange.test_import import send
from tests.exchange.test_long_tables import CIBIC
from tests.exchange.test_tables import workbook
from tests.support.trials import ok, refused

KNOWN = "00731"
ALTERED = [
    *("731", "0731", "731.0", 731, "1.23457E+11", "1,23457E+11", "1e+05", "1,234,567"),
    *("01-Mar", "Mar-01", "3/1/2026", "2026-03-01 00:00:00", date(2026, 3, 1)),
    *("'00731", "+731", "12-mars", "01-dic", "3-févr.", "3月1日"),
    *("101:02:00", "1:30 PM", "01.03.2026", "01-03-2026 00:00"),
    *("123456789012345000", 1234567890123456, 1e20),
]
UNALTERED = ["12E3", "MAR-01", "01-701-1015", "123456789012345678", "A.10", "0000", "1-pbo"]
UNALTERED += ["45-67-2001", "2026-19-35", "45-Mar", "101.001", "101 001", "+101", "12:30"]


def kits(cell):
    content = workbook([["kit", "arm", "expires"], [cell, "a", "2028-06"]])
    return [each.kit for each in read_packing_list(content, Reading(), [KNOWN])[0]]


def people(*cells, more=()):
    rows = ([cell, "Placebo", 1, n][: 3 + len(more)] for n, cell in enumerate(cells, start=1))
    content = workbook([["id", "arm", "efficacy", *more], *rows])
    return read_trial(parse_design(CIBIC), content, Reading())


@pytest.mark.parametrize("cell", ALTERED, ids=repr)
def test_an_altered_one_is_refused_with_its_cause(cell):
    with pytest.raises(Invalid, match=r"line 2, kit: .*spreadsheet"):
        kits(cell)
    with pytest.raises(Invalid, match=r"line 3, participant_id: .*spreadsheet"):
        people(KNOWN, cell)


@pytest.mark.parametrize("cell", ["4.817", "4 817", "4\u00a0817", "4'817"])
def test_thousands_are_grouped_in_many_ways(cell):
    with pytest.raises(Invalid, match="a spreadsheet has put separators in it"):
        people("4817", cell)
    assert people("4818", cell).state.enrolled == 2


@pytest.mark.parametrize("cell", UNALTERED)
def test_one_that_only_looks_odd_is_read(cell):
    assert (kits(cell), people(KNOWN, cell).warnings) == ([cell], [])


@pytest.mark.parametrize("cell", ["set-01", "gen 12", "10-01-2001"])
def test_one_that_a_label_could_bear_as_well_as_a_date_gets_a_warning(cell):
    account = read_packing_list(f"kit,arm,expires\n{cell},a,2028-06".encode(), Reading())[1]
    found = [each.code for each in (*account.warnings, *people(cell).warnings)]
    assert found == ["altered_kit", "altered_ids"]


def test_a_column_that_has_kept_its_last_zeros_is_not_altered():
    found = people("1.1", "1.10")
    assert (found.state.enrolled, found.warnings) == (2, [])
    with pytest.raises(Invalid, match=r"it and 1\.10 are one number"):
        read_packing_list(b"kit,arm,expires\n1.1,a,2028-06", Reading(), ["1.10"])


@pytest.mark.parametrize("cell", ["4817.0", 101.1])
def test_a_decimal_is_no_kit_but_tells_people_apart(cell):
    with pytest.raises(Invalid, match="made a decimal number"):
        kits(cell)
    assert [each.code for each in people(cell).warnings] == ["altered_ids"]


def test_sequence_numbers_show_that_like_ids_are_two_people():
    found = people("007", "7", more=["sequence"])
    assert (found.state.enrolled, found.warnings[0].code) == (2, "altered_ids")


def test_an_import_names_the_cause_and_doubts_an_id_that_could_be_either(make_trial):
    trial = make_trial()
    for name in ("007", "0012", "12"):
        ok(trial.randomize(name))
    [error] = refused(send(trial, "id,efficacy\n7,1"), 422, "participant_id")["errors"]
    assert "it and 007 are one number to a spreadsheet" in error["message"]
    assert ok(send(trial, "id,efficacy\n12,1"))["warnings"][0]["code"] == "similar_ids"
