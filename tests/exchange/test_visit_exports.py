"""Results by visit, as files."""

import csv
import io

import pyreadstat
import pytest

from rits.client import Client
from rits.design import parse_design
from rits.exchange.analysis_table import read_state
from rits.exchange.reading import Reading
from tests.support.designs import visits_document
from tests.support.trials import ok

DESIGN = visits_document(safety={"visits": [], "name": "Lymphocytes", "unit": "/µL"})


@pytest.fixture(scope="module")
def auditor(make_trial):
    trial = make_trial(DESIGN)
    ok(trial.randomize("A"))
    ok(trial.randomize("=B"))
    ok(trial.outcome("A", visit="week 4", efficacy=-4, observed_at="2026-04-03"))
    ok(trial.outcome("A", visit="week 12", missing=["efficacy"], reason="Skipped"))
    ok(trial.outcome("A", efficacy=-24, safety=7))
    with Client(trial.url, trial.key("auditor")) as client:
        yield client


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_the_logs_csv_has_columns_for_the_early_visits(auditor):
    row = rows_of(auditor.export_table())[0]
    assert (row["efficacy"], row["efficacy_week 4"]) == ("-24.0", "-4.0")
    assert row["efficacy_week 4_observed_at"].startswith("2026-04-03")
    assert row["efficacy_week 12_status"] == "missing"


def test_the_long_table_has_a_row_for_each_participant_endpoint_and_visit(auditor):
    rows = rows_of(auditor.export_table(by_visit=True))
    names = ["USUBJID", "PARAMCD", "AVISIT", "AVISITN", "ADT", "AVAL", "AVALSTAT"]
    assert [[row[name] for name in names] for row in rows[:5]] == [
        ["A", "EFFICACY", "week 4", "28", "2026-04-03", "-4.0", "RECORDED"],
        ["A", "EFFICACY", "week 12", "84", "", "", "MISSING"],
        ["A", "EFFICACY", "week 24", "168", "", "-24.0", "RECORDED"],
        ["A", "SAFETY", "", "", "", "7.0", "RECORDED"],
        ["'=B", "EFFICACY", "week 4", "28", "", "", "PENDING"],
    ]
    assert [row["TRTP"] for row in rows] == [item.arm for item in auditor.log() for _ in range(4)]
    assert rows[3]["PARAM"] == "Lymphocytes (/µL)"


def test_the_transport_file_holds_the_same_table(auditor, tmp_path):
    (path := tmp_path / "advisit.xpt").write_bytes(auditor.export_table("xpt", by_visit=True))
    frame, _ = pyreadstat.read_xport(path)
    assert list(frame) == list(rows_of(auditor.export_table(by_visit=True))[0])
    assert (frame["AVAL"].dropna().tolist(), str(frame["ADT"][0])) == ([-4, -24, 7], "2026-04-03")


def test_the_logs_csv_reads_back_with_every_visit(auditor):
    design = parse_design(DESIGN)
    person = read_state(design, auditor.export_table(), Reading()).participant("A")
    assert person.analysed_values(design, "efficacy") == [-4, None, -24]
    assert person.status("efficacy", "week 12") == "missing"
