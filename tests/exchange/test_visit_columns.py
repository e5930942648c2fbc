"""A table with a row for each participant and visit."""

import pytest

from rits.design import parse_design
from rits.design.entries import read_assessment
from rits.errors import Invalid
from rits.exchange.analysis_table import read_past_trial, read_trial
from rits.exchange.reading import Reading
from tests.exchange.test_import import counts, send
from tests.exchange.test_long_tables import ADAM, ARMS, CIBIC
from tests.support.designs import trial_data, visits_document
from tests.support.trials import ok

DESIGN = parse_design(visits_document(allocation={"method": "equal"}))
LONG = """\
id,arm,age,region,visit,efficacy,safety
A,placebo,50,EU,week 24,-3,
B,low dose,60,US,week 4,-4,7
A,placebo,50.0,eu,week 4,-1,5
A,,,,week 12,-2,6
"""
EXPECTED = {"A": ([-1, -2, -3], [5, 6]), "B": ([-4, None, None], [7, None])}


def read(content, design=DESIGN, **options):
    found = read_trial(design, content.encode(), Reading(**options))
    results = {
        p.participant_id: tuple(p.analysed_values(design, name) for name in design.endpoints)
        for p in found.state.participants.values()
    }
    return results, [each.code for each in found.warnings]


@pytest.mark.parametrize(
    "content",
    [
        LONG,
        LONG.replace("visit", "AVISIT").replace("week 4", "  Week 04"),
        LONG.replace("week ", "W"),
        LONG.replace("visit", "redcap_event_name").replace("week 4", "week_4_arm_1"),
        "id,arm,age,region,efficacy_week 4,efficacy_week 12,efficacy,safety_week 4,safety\n"
        "A,placebo,50,EU,-1,-2,-3,5,6\nB,low dose,60,US,-4,,,7,",
    ],
)
def test_rows_in_any_order_and_spelling_give_each_visits_result(content):
    assert read(content) == (EXPECTED, [])


def test_bare_numbers_are_visits_only_if_every_one_fits():
    assert read(LONG.replace("week ", "")) == (EXPECTED, ["visits_by_number"])
    with pytest.raises(Invalid, match=r"no row is of one of the design's visits \(visit has 5, 4"):
        read(LONG.replace("week 24", "5").replace("week ", ""))


@pytest.mark.parametrize(
    "visit", ["Baseline", "Week 2", "Week -4", "Week 24 LOCF", "Unscheduled 4.01", ""]
)
def test_another_visit_is_passed_over_and_named(visit):
    found = read_trial(DESIGN, f"{LONG}B,low dose,60,US,{visit},-9,".encode(), Reading())
    assert found.state.participants["b"].analysed_values(DESIGN, "efficacy") == [-4, None, None]
    assert f": {visit or 'blank'} (line 6)" in found.warnings[0].message
    assert found.accounts[0].rows_passed_over == 1


def test_a_value_at_a_visit_of_the_other_endpoint_only_is_named():
    assert read(LONG.replace("-3,", "-3,99")) == (EXPECTED, ["other_visits"])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A,low dose,50,EU,week 4,,", "line 6, arm: line 2 gives this participant another"),
        ("A,placebo,51,EU,week 4,,", "line 6, age: line 2 gives"),
        ("A,placebo,50,EU,week 4,-8,", "line 6, efficacy: line 4 gives"),
        ("B,low dose,60,US,wek 12,-8,", "line 6, visit: .*did you mean 'week 12'"),
    ],
)
def test_a_row_at_odds_with_the_others_is_refused(row, cause):
    with pytest.raises(Invalid, match=cause):
        read(LONG + row)


def test_a_visit_column_that_was_not_recognised_is_not_taken_for_the_last_in_silence():
    content = LONG.replace("visit", "VISITNUM").replace("week ", "")
    assert read(content, where=["VISITNUM=4"])[1] == ["last_visit_assumed"] * 2


@pytest.mark.parametrize("heading", ["week", "VISITNUM", "Timepoint", "FolderName"])
def test_rows_of_several_visits_are_never_all_taken_for_the_last(heading):
    content = f"id,arm,age,region,{heading},efficacy,safety\nA,placebo,50,EU,4,-1,5\n"
    with pytest.raises(Invalid, match=f"If {heading} names the visit, map it"):
        read(content + "B,low dose,60,US,12,-4,7\n")


@pytest.mark.parametrize("spare", ["", "".join(f",x{number}" for number in range(20))])
def test_a_column_of_visits_is_known_by_its_cells_whatever_its_heading(spare):
    content = f"id,arm,age,region,Besuch,efficacy,safety{spare}\nA,placebo,50,EU,W4,-1,5{spare}\n"
    assert set(read(content)[1]) == {"last_visit_assumed"}  # or it is the week of a rescue
    assert read(content.replace("W4", "W24"))[1] == []


def test_a_column_of_visits_that_names_only_an_earlier_one_refuses_the_file():
    content = "id,arm,age,region,Timepoint,efficacy,safety\nA,placebo,50,EU,W4,-1,5"
    with pytest.raises(Invalid, match="Timepoint has W4, yet every efficacy result would be of"):
        read(content)


@pytest.mark.parametrize(
    ("heading", "warned"), [("CHG_W4", 1), ("SALT (Week 12)", 1), ("CHG_W24", 0)]
)
def test_a_heading_that_names_an_earlier_visit_is_pointed_out(heading, warned):
    content = f"id,arm,age,region,{heading},safety\nA,placebo,50,EU,-1,5"
    assert read(content, columns={"efficacy": heading})[1] == ["last_visit_assumed"] * warned


@pytest.mark.parametrize(("visit", "is_guessed"), [("Week 012", True), ("week 2", False)])
def test_another_visit_is_not_offered_as_a_spelling(visit, is_guessed):
    with pytest.raises(Invalid) as refusal:
        read_assessment(DESIGN, "efficacy", visit)
    assert ("did you mean" in str(refusal.value)) == is_guessed


def real(name, visits, columns, where=(), **design):
    schedule = {visit: day for day, visit in enumerate(visits, start=1)}
    efficacy = {"better": "lower", "range": [0, 70], "visits": visits}
    design = parse_design(CIBIC | {"edition": 2, "visits": schedule, "efficacy": efficacy} | design)
    people = read_past_trial(design, trial_data(name), Reading(columns, where=where))[
        0
    ].participants
    results = [p.analysed_values(design, "efficacy") for p in people.values()]
    return len(people), [sum(each is not None for each in at) for at in zip(*results, strict=True)]


def test_the_real_trials_have_their_published_counts():
    weeks, value = ["week 8", "week 16", "week 24"], {"efficacy": "value"}
    dia = real("dia_hamd17.csv", [f"week {n}" for n in "1246"], value, arms=["PLACEBO", "DRUG"])
    assert dia == (172, [172, 158, 149, 129])
    assert real("cdisc_adas.csv", weeks, value, arms=ARMS)[0] == 235
    cibic = real("adcibc.xpt", weeks, ADAM | {"visit": "AVISIT"}, ["ANL01FL=Y", "DTYPE="])
    assert cibic[1][-1] == 66 + 47 + 40


def test_an_import_loads_each_visit_once(make_trial):
    trial = make_trial(visits_document())
    for name in "AB":
        ok(trial.randomize(name))
    content = LONG.replace("visit", "Besuch")
    assert counts(send(trial, content, map="visit=Besuch")) == [7, 0, 0]
    assert counts(send(trial, LONG + "B,,,,week 24,-6,")) == [1, 0, 7]
    assert [(item["efficacy"], item["safety"]) for item in trial.log()] == [(-3, 6), (-6, None)]
    assert trial.verify().ok
