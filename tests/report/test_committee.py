"""What a committee reads in the closed report, on a screen and on paper."""

import io
import re

import numpy as np
import pytest
from pypdf import PdfReader

from rits.cli.data import analyze
from rits.design.document import write_yaml
from rits.report.exhibits import Table, percent
from tests.support.designs import ROOT, design_document
from tests.support.pages import words

HIDDEN_HARM = [ROOT / "tests" / "vectors" / f"hidden-harm.{kind}" for kind in ("yaml", "csv")]


def report_of(folder, design, table):
    analyze(design, table, report=folder / "report.html")
    return (folder / "report.html").read_text()


@pytest.fixture(scope="module")
def hidden_harm(tmp_path_factory):
    return report_of(tmp_path_factory.mktemp("report"), *HIDDEN_HARM)


@pytest.fixture(scope="module")
def dose_ranging(tmp_path_factory):
    """A full trial in which lower is better for efficacy, and higher for safety."""
    folder, rng = tmp_path_factory.mktemp("report"), np.random.default_rng(1)
    doses = {"placebo": 0, "10 mg": 10, "30 mg": 30, "50 mg": 50}
    design = design_document(
        planned_size=160,
        arms=list(doses),
        doses=doses,
        covariates=None,
        efficacy={"name": "SALT change"},
        safety={"name": "Lymphocytes"},
        allocation={"method": "equal"},
        monitoring={"method": "horizon"},
    )
    rows = [
        f"P{number},{arm},{-0.5 * doses[arm] + 8 * rng.normal():.1f},{100 * rng.normal():.0f}"
        for number, arm in enumerate(list(doses) * 40)
    ]
    (folder / "design.yaml").write_text(write_yaml(design))
    (folder / "data.csv").write_text("\n".join(["id,arm,efficacy,safety", *rows]))
    return report_of(folder, folder / "design.yaml", folder / "data.csv")


def printed(page, html, paper="A4"):
    page.set_content(html)
    sheets = PdfReader(io.BytesIO(page.pdf(format=paper))).pages
    return [" ".join(sheet.extract_text().split()) for sheet in sheets]


def test_a_signal_leads_the_headline_whatever_efficacy_says(hidden_harm):
    assert re.search("<h2>(.*?)</h2>", hidden_harm)[1].startswith("Safety signal on 12 mg QD")
    assert "Efficacy: raised" in hidden_harm


def test_a_dose_with_a_signal_is_not_recommended_and_harm_is_not_denied(hidden_harm):
    assert "No dose is recommended" in hidden_harm
    assert "Harm: not raised" not in hidden_harm
    assert "Consider stopping for efficacy" not in hidden_harm


def test_each_arms_events_are_counted(hidden_harm):
    assert "serious AE" + " 0/30 (0%)" * 5 + " 9/30 (30%) Raised: 12 mg QD" in words(hidden_harm)


def test_no_percentage_is_below_0_or_above_100(hidden_harm):
    shown = [
        float(each.replace("−", "-")) for each in re.findall(r"(−?[\d.]+)%", words(hidden_harm))
    ]
    assert (min(shown), max(shown)) == (0, 100)


@pytest.mark.parametrize(
    ("share", "text"), [(0, "0%"), (0.002, "<1%"), (0.998, ">99%"), (1, "100%")]
)
def test_rounding_hides_no_event(share, text):
    assert percent(share) == text


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_first_two_pages_have_the_conclusion_and_the_observed_data(page, hidden_harm, paper):
    first, second, *_ = printed(page, hidden_harm, paper)
    assert "Safety signal on 12 mg QD" in first
    assert "9/30 (30%)" in first
    assert "25/30 (83%)" in first
    assert "Individual results" in first + second


def test_every_page_is_numbered_and_marked_and_the_hashes_come_last(page, dose_ranging):
    sheets = printed(page, dose_ranging)
    for number, sheet in enumerate(sheets, start=1):
        assert "UNBLINDED" in sheet
        assert f"Page {number} of {len(sheets)}" in sheet
    assert [bool(re.search("[0-9a-f]{64}", sheet)) for sheet in sheets].index(True) == len(
        sheets
    ) - 1


def test_no_table_is_printed_twice(dose_ranging):
    tables = re.findall("<table.*?</table>", dose_ranging, flags=re.S)
    assert len(set(tables)) == len(tables) > 5


def test_a_full_trial_has_a_final_report_with_the_curve_and_the_recommendation(dose_ranging):
    text = words(dose_ranging)
    assert "AA-201: final report" in text
    assert "Recommended dose: 50 mg" in text
    assert re.search(r"The target dose, .*? is [\d.]+ \(90% band", text)
    assert re.search(r"units of the design's doses, where “(\d+) mg” counts as \1\.", text)


def test_a_trial_under_way_has_no_final_report(hidden_harm):
    assert "SAE-check: interim closed report" in hidden_harm


def test_a_finished_trial_shows_its_trend_but_predicts_nothing(dose_ranging):
    assert re.search(r"Trend −[\d.]+ \(−[\d.]+ to −[\d.]+\)", words(dose_ranging))
    assert "Chance of success" not in dose_ranging


def test_better_is_to_the_right_in_neighbouring_panels(page, dose_ranging):
    page.set_content(dose_ranging)
    efficacy, safety = page.get_by_role("img", name="Each dose minus").locator("svg").all()

    def place(panel, text):
        return panel.get_by_text(text, exact=True).bounding_box()["x"]

    assert place(efficacy, "margin −5") > place(efficacy, "0")  # a benefit
    assert place(safety, "margin −100") < place(safety, "0")  # a harm


def test_the_design_is_in_words_with_the_endpoints_names(dose_ranging):
    assert "Efficacy SALT change; continuous, and lower is better; margin 5" in words(dose_ranging)


def test_a_table_too_wide_for_a_page_is_cut_and_loses_nothing():
    cells = [str(number) for number in range(24)]
    pieces = Table(cells, [cells]).pieces()
    assert [piece.header[0] for piece in pieces] == ["0"] * 3
    assert [cell for piece in pieces for cell in piece.rows[0][1:]] == cells[1:]
