"""A laboratory's file says what unit each value is in."""

import pytest

from rits.design import parse_design
from rits.errors import Invalid
from rits.exchange.analysis_table import read_trial
from rits.exchange.reading import Reading
from tests.exchange.test_long_tables import CIBIC
from tests.exchange.test_tables import workbook


def warnings(header, first, second, unit="mmol/L"):
    design = parse_design(CIBIC | {"efficacy": CIBIC["efficacy"] | {"unit": unit}})
    content = f"id,arm,{header}\nA,Placebo,5.4,{first}\nB,Placebo,97,{second}\n"
    content += "C,Placebo," + "," + (first if "PARAM" in header or "," in first else "g")
    reading = Reading({"efficacy": header.split(",")[0]})
    return [each.code for each in read_trial(design, content.encode(), reading).warnings]


@pytest.mark.parametrize(
    "header",
    ["LBORRES,LBORRESU", "VSSTRESN,VSSTRESU", "CHG,AVALU", "Glucose,Glucose Units", "Result,Unit"],
)
def test_values_in_several_units_are_refused(header):
    with pytest.raises(Invalid, match=r"efficacy: its values are in several units .*mmol/L, mg/dL"):
        warnings(header, "mmol/L", "mg/dL", unit=None)


@pytest.mark.parametrize(
    ("given", "unit"), [("mg/dL", "mmol/L"), ("µmol/L", "mmol/L"), ("lb", "kg")]
)
def test_so_are_values_that_are_all_in_another_unit(given, unit):
    with pytest.raises(Invalid, match=f"another unit .*{given}, and the design says {unit}"):
        warnings("LBORRES,LBORRESU", given, given, unit)


@pytest.mark.parametrize(
    "units",
    [
        ("MMOL/L", ""),
        ("mM", "mmol/l"),
        ("IU/L", "U/L", "u/l"),
        ("ng/mL", "ug/L", "µg/L"),
        ("GI/L", "x10E9/L", "10^3/µL"),
    ],
)
def test_one_unit_may_be_spelt_in_several_ways(units):
    assert warnings("LBORRES,LBORRESU", *units) == []


@pytest.mark.parametrize(
    "cells",
    [
        ("AVAL,AVALU", "score", "score"),
        ("AVAL,AVALU", "G/L", "G/L", "10^9/L"),
        ("AVAL,Unit", "ICU", "Ward 3"),
        ("HbA1c (mmol/mol),Note", "", "", "%"),
        ("FEV1 after 5 mg/mL,Note", "", "", "L"),
        ("Wert,Flag,Einheit", "H,mg/dL", "H,mg/dL"),
        ("Glucose after 5 mg/mL,Note", "", ""),
        ("Time (m),Note", "", "", "min"),
    ],
)
def test_a_unit_that_rits_cannot_judge_gets_a_warning(cells):
    assert warnings(*cells) == ["unit"]


@pytest.mark.parametrize(
    "cells",
    [
        ("AVAL,PARAM", "Glucose (mg/dL)", "Glucose (mg/dL)"),
        ("CHG,PARAM", "Lymphocytes (10^9/L)", "Lymphocytes (10^9/L)", "cells/µL"),
        ("Glucose [mg/dL],Note", "", ""),
        ("CHG,LBSTRESU", "mg/dL", "mg/dL"),
        ("Result,Flag,Units", "H,mg/dL", "H,mg/dL"),
        ("GLUC,GLUC_RAW,GLUC_UN", "x,mg/dl.", "x,mgdl"),
        ("RPTRESN,RPTNRLO,RPTU", "70,mg per dL", "70,mg%"),
        ("Result,Lab units", "mg/100 mL", "mg/dL"),
        ("Weight,Weight units", "LBS", "lb", "kg"),
        ("Result,Test", "Glucose in mg/dL", "Glucose in mg/dL"),
        ("Glucose (mmol/L),Unit", "mg/dL", "mg/dL"),
        ("GLUC_MG_DL,Note", "", ""),
        ("Glucose (mg/dL) fasting,Note", "", ""),
    ],
)
def test_the_unit_is_found_wherever_the_table_gives_it(cells):
    with pytest.raises(Invalid, match="another unit"):
        warnings(*cells)


@pytest.mark.parametrize(
    "cells",
    [
        ("Glucose,Weight,Unit", "70,kg", "170,lb"),
        ("Glucose,CRP unit,CRP", "mg/L,3", "mg/L,4"),
        ("LBSTRESN,LBORRESU", "mg/dL", "mg/dL"),
        ("Glucose,Formulation", "mg/mL", "mg/mL"),
        ("Weight,Height unit", "cm", "in", "kg"),
    ],
)
def test_what_may_be_the_unit_of_another_column_refuses_nothing(cells):
    assert warnings(*cells) == ["unit"]


@pytest.mark.parametrize(
    "cells",
    [
        *((f"{name},Sex", "M", "L") for name in ("VS_PUL", "ALT_UL", "MGL", "Glucose mmol/l")),
        ("Response (yes/no),Note", "", "", "%"),
        ("Glucose,Initials", "GL", "GL"),
        ("Glucose,Initials", "MGL", "AB"),
        ("Weight,Dose unit", "mg", "mL", "kg"),
        ("Score,Care unit", "ICU", "ICU", "points"),
    ],
)
def test_what_only_looks_like_another_unit_is_not_taken_for_one(cells):
    assert warnings(*cells) == []


def test_a_wide_table_keeps_a_column_of_units_whatever_its_heading():
    spare = "".join(f",x{number}" for number in range(20))
    assert warnings(f"Wert,Einheit{spare}", f"mg/dL{spare}", f"mg/dL{spare}") == ["unit"]


@pytest.mark.parametrize("style", ['0.0 "{}"', '0" {}"', 'General\\ "{}"'])
def test_a_unit_may_stand_only_in_excels_number_format(style):
    design = parse_design(CIBIC | {"efficacy": CIBIC["efficacy"] | {"unit": "mmol/L"}})

    def read(unit):
        rows = [["id", "arm", "efficacy"], ["A", "Placebo", 5.45], ["B", "Placebo", 6]]
        content = workbook(rows, styles=[(cell, style.format(unit)) for cell in ("C2", "C3")])
        return read_trial(design, content, Reading())

    found = read("mmol/l")
    values = [each.results["efficacy"]["value"] for each in found.state.participants.values()]
    assert (values, found.warnings) == ([5.45, 6], [])
    with pytest.raises(Invalid, match="number format says mg/dL, and the design says mmol/L"):
        read("mg/dL")


def test_of_two_columns_with_one_heading_each_is_of_the_result_before_it():
    content = b"id,arm,efficacy,Unit,safety,Unit\nA,Placebo,5,%,97,mg/dL"
    safety = {"better": "lower", "range": [2, 12], "unit": "mmol/L"}
    with pytest.raises(Invalid, match="safety: its values are in another unit"):
        read_trial(parse_design(CIBIC | {"safety": safety}), content, Reading())
