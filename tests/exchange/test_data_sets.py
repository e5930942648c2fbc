"""SAS files and CDISC Dataset-JSON."""

import io
import json
from datetime import date

import pandas
import pyreadstat
import pytest

from rits.errors import Invalid
from rits.exchange.analysis_table import read_trial
from rits.exchange.packing_lists import read_packing_list
from rits.exchange.reading import Reading
from rits.exchange.tables.table import Layout, read_table
from tests.exchange.test_tables import CLEAN, DESIGN, EXPECTED, read
from tests.support.designs import trial_data

FRAME = pandas.read_csv(io.StringIO(CLEAN), dtype={"id": str}).rename(columns=str.upper)
WRITERS = {
    "xpt": lambda frame, path, **more: pyreadstat.write_xport(
        frame, path, file_format_version=5, **more
    ),
    "sas7bdat": pyreadstat.write_sas7bdat,
}


@pytest.fixture(params=WRITERS)
def sas_file(request, tmp_path):
    def write(frame=FRAME, **options):
        WRITERS[request.param](frame, tmp_path / "table", **options)
        return (tmp_path / "table").read_bytes()

    return write


def test_a_sas_file_keeps_its_zeros_and_blanks(sas_file):
    assert read(sas_file()) == EXPECTED


def test_a_sas_file_that_is_cut_short_is_refused(sas_file):
    with pytest.raises(Invalid, match="cut short"):
        read(sas_file()[:-30])


def test_a_sas_format_gives_an_id_its_zeros(sas_file):
    content = sas_file(FRAME.assign(ID=[7, 8]), variable_format={"ID": "Z3."})
    assert [person[0] for person in read(content)] == ["007", "008"]


def test_a_sas_percentage_is_refused(sas_file):
    with pytest.raises(Invalid, match=r"efficacy: shown as -123\.4% but stored as -1\.234"):
        read(sas_file(variable_format={"EFFICACY": "PERCENT8.1"}))


def test_a_transport_file_of_two_data_sets_is_refused(tmp_path):
    WRITERS["xpt"](FRAME, tmp_path / "t")
    content = (tmp_path / "t").read_bytes()
    with pytest.raises(Invalid, match="several data sets"):
        read(content + content[240:])


def test_the_cdisc_pilots_placebo_dose_is_exactly_zero():
    layout = Layout({name: [name] for name in ("USUBJID", "TRT01P", "TRT01PN")}, 300, "")
    table = read_table(trial_data("adsl.xpt").read_bytes(), Reading(), layout)
    doses = {(table.cell(row, "TRT01P"), table.cell(row, "TRT01PN")) for row in table.rows}
    assert (len(table.rows), len(doses), dict(doses)["Placebo"]) == (254, 3, 0)


TYPES = ["string", "string", "float", "string", "decimal", "integer"]
ROWS = [["007", "placebo", 52.5, "EU", "-1.234", 0], ["Zoë", "high dose", 61, "JP", "-40.5", None]]
COLUMNS = [{"name": name, "dataType": kind} for name, kind in zip(FRAME, TYPES, strict=True)]
ABOUT = {"datasetJSONVersion": "1.1.0", "records": 2, "columns": COLUMNS}
ITEMS = [{"name": each["name"], "type": each["dataType"]} for each in COLUMNS]
DATASET_JSON = {
    "1.1": json.dumps(ABOUT | {"rows": ROWS}),
    "1.1, indented": json.dumps(ABOUT | {"rows": ROWS}, indent=2),
    "NDJSON": "\r\n".join(map(json.dumps, [ABOUT, *ROWS])) + "\r\n",
    "1.0": json.dumps(
        {"clinicalData": {"itemGroupData": {"A": {"items": ITEMS, "itemData": ROWS}}}}
    ),
}


@pytest.mark.parametrize("version", DATASET_JSON)
def test_dataset_json_has_decimal_points_whatever_the_design_expects(version):
    content = DATASET_JSON[version].replace('"-40.5"', "-40.5")
    assert read(content, DESIGN.model_copy(update={"decimal": ","})) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps(ABOUT | {"rows": ROWS[:1]}), "has 1 rows; it may be cut short"),
        (json.dumps(ABOUT | {"rows": [ROWS[0], ROWS[1][:5]]}), "row 2: expected a list of 6"),
        (DATASET_JSON["1.1"][:-9], "file: not valid JSON"),
        (DATASET_JSON["NDJSON"][:-9], "cut short"),
        (DATASET_JSON["1.1"].replace("52.5", "[52.5]"), "age: expected one value"),
    ],
)
def test_damaged_dataset_json_is_refused(content, cause):
    with pytest.raises(Invalid, match=cause):
        read(content)


DAY = (date(2026, 4, 1) - date(1960, 1, 1)).days
DATED = [("DATE9.", DAY), ("yymmdd10.", DAY), ("E8601DA.", DAY), ("DATETIME20.", DAY * 86400)]


def observed(content):
    person = read_trial(DESIGN, content, Reading()).state.participants["007"]
    return person.results["efficacy"]["observed_at"][:10]


@pytest.mark.parametrize(("style", "number"), DATED)
def test_a_number_in_dataset_json_with_a_date_format_is_a_date(style, number):
    items = [*ITEMS, {"name": "observed_at", "type": "integer", "displayFormat": style}]
    data_set = {"itemData": [[*row, number] for row in ROWS], "items": items}
    content = json.dumps({"clinicalData": {"itemGroupData": {"A": data_set}}})
    assert observed(content.encode()) == "2026-04-01"


def test_so_is_one_in_a_sas_file_and_a_month_expires_on_its_last_day(sas_file):
    frame = pandas.DataFrame({"KIT": ["K1"], "ARM": ["a"], "EXPIRES": [DAY]})
    for style, day in (("DATE9.", "2026-04-01"), ("MONYY7.", "2026-04-30")):
        content = sas_file(frame, variable_format={"EXPIRES": style})
        assert read_packing_list(content, Reading())[0][0].expires == day
