"""Edition 2 in the closed report and the terminal: the shapes test, visits and comparators."""

import re

import numpy as np
import pytest

from rits.cli.look_output import print_look
from rits.design import parse_design
from rits.report.committee import look_tables, signal_table, visit_tables
from rits.report.committee.trial_reports import closed_report, mock_report
from rits.report.committee.view import CommitteeView
from tests.support.pages import words
from tests.support.visits import MISSING, VisitTrial


def text_of(trial):
    return words(closed_report(CommitteeView(trial.state(), trial.look())))


@pytest.fixture(scope="module")
def interim():
    """90 mg is a comparator. Twenty are in follow-up, and two left placebo after a poor week 4."""
    trial = VisitTrial(
        effects=(0, 0.7, 1.4, 1),
        efficacy={"target": 0.5},
        comparators=["90 mg"],
        doses={"placebo": 0, "10 mg": 10, "30 mg": 30},
    )
    trial.values["efficacy"][100:, 2] = np.nan
    trial.values["efficacy"][np.flatnonzero(trial.arm == 0)[:2]] = [-3, np.nan, MISSING]
    return trial


@pytest.fixture(scope="module")
def text(interim):
    return text_of(interim)


def test_the_p_value_stands_beside_what_this_look_needs(interim, text):
    test = interim.look().efficacy.shapes
    assert f"Multiple contrasts (MCP-Mod) < 0.0001 under {test.needed:.4f} Yes" in text
    assert f"Linear {test.statistics[-1].z:.2f} 0% 33% 100%" in text


def test_an_interim_report_gives_the_people_in_follow_up_and_the_information(interim, text):
    information = interim.look().efficacy.information
    assert "interim closed report" in text
    assert f"20 in follow-up. This look has {information:.0%} of the planned information." in text


def test_the_choice_of_dose_is_set_apart_from_the_effect(text):
    assert "and not which dose to use. Which dose? The recommended dose is 30 mg." in text
    assert "the least whose fitted gain reaches 0.5, is" in text


def test_a_comparator_is_descriptive_and_has_no_flag_or_chance(interim, text):
    first = interim.look().efficacy.against_comparators[0]
    assert f"Minus 90 mg (interval) 10 mg {first.estimate:.3f}".replace("-", "−") in text
    assert re.search(r"90 mg \(comparator\) \d+ [^%]*\) Individual results", text)


def test_each_arms_course_and_its_leavers_are_listed(interim, text):
    week_4 = interim.values["efficacy"][:, 0]
    top, stayed = week_4[interim.arm == 2], week_4[interim.arm == 0][2:]
    assert f"30 mg {top.mean():.3f} ({top.std(ddof=1):.3f}), n = {len(top)}" in text
    assert f"placebo week 4 2 −3.000 {stayed.mean():.3f}".replace("-", "−") in text


def test_the_design_has_edition_2s_keys(text):
    for part in (
        "90 mg (a comparator)",
        "week 12 on day 84",
        "judged at week 24; also measured at week 4, week 12; target 0.5",
        "with the pooled model",
        "flags follow the shapes test",
        "Emax (ED50 1.5)",
    ):
        assert part in text


def test_the_terminal_has_the_test_the_comparator_and_the_visits(interim, capsys):
    print_look(interim.state().design, interim.look())
    printed = " ".join(capsys.readouterr().out.split())
    for part in ("interim look", "(MCP-Mod)", "Minus 90 mg", "placebo week 4 2 −3.000"):
        assert part in printed


def test_a_mock_report_says_so_and_says_only_what_is_true_of_its_design():
    trial = VisitTrial(allocation={"method": "equal"})
    state = trial.state()
    state.design = parse_design(trial.document | {"covariates": []})
    html = mock_report(state, "hoped-for")
    assert "simulated, under the scenario hoped-for" in html
    assert 'content: "MOCK REPORT' in html
    assert "The final look has 100% of the planned information." in html
    assert not re.search("covariate|margin|adaptive|target|UNBLINDED|Chance of", words(html))


def test_in_a_closed_trial_those_without_a_final_result_have_left(interim):
    state = interim.state(status="closed")
    look = interim.look(status="closed")
    rows = visit_tables.leavers(state.design, look, "efficacy").rows
    assert {row[1] for row in rows} == {"week 4", "week 12"}
    assert sum(int(row[2]) for row in rows) == 22
    assert "follow-up" not in look_tables.progress(look)


def test_a_comparators_safety_events_are_counted_over_its_visits():
    doses = {"placebo": 0, "10 mg": 10, "30 mg": 30}
    trial = VisitTrial(harms=(0, 0, 0, 1), safety={"alert": -1}, comparators=["90 mg"], doses=doses)
    had = (trial.values["safety"][trial.arm == 3] <= -1).any(axis=1)
    [row] = signal_table.signals(trial.state().design, trial.look()).rows
    assert row[4].startswith(f"{had.sum()}/{len(had)} ")


def test_a_dose_that_is_compared_or_tested_differently_is_said_to_be(text):
    q = np.full((120, 4), 0.25)
    q[:40] = [0.4, 0.3, 0.3, 0]
    odd = text_of(VisitTrial(q=q, doses={"placebo": 0, "10 mg": 10, "90 mg": 90}))
    for remark in ("not open throughout", "each arm with no number"):
        assert remark in odd
        assert remark not in text


def test_a_leavers_later_visits_are_missing_and_not_pending(text):
    assert "Efficacy at week 12 118 0 2 Efficacy at week 24 98 20 2" in text


@pytest.mark.parametrize(
    ("blank", "says"),
    [
        (np.s_[:], "Too early to tell"),
        (np.s_[:, 2], "There is no test"),
        (np.s_[:, 1], "Multiple contrasts"),
    ],
    ids=["no result", "no final result", "a visit that nobody has"],
)
def test_sparse_visits_still_give_a_report(blank, says):
    trial = VisitTrial(harms=(0, 0, 0, 1), n=40)
    for values in trial.values.values():
        values[blank] = np.nan
    text = text_of(trial)
    assert says in text
    assert not re.search(r"\b(nan|None)\b", text)
