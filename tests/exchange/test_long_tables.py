"""Tables with a row for each visit or parameter."""

from collections import defaultdict
from statistics import mean

import pytest
from pydantic import TypeAdapter

from rits.design import parse_design
from rits.errors import Invalid
from rits.exchange.analysis_table import read_past_trial, read_trial
from rits.exchange.reading import Reading, Where
from tests.support.designs import trial_data

ARMS = ["Placebo", "Xanomeline Low Dose", "Xanomeline High Dose"]
CIBIC = {
    "name": "CIBIC+",
    "planned_size": 254,
    "arms": ARMS,
    "efficacy": {"better": "lower", "range": [1, 7]},
    "allocation": {"method": "equal"},
}
ADAM = {"id": "USUBJID", "arm": "TRTP", "efficacy": "AVAL"}
WEEK_24 = ["AVISIT=Week 24", "ANL01FL=Y", "DTYPE="]


def read(content, *where, columns=ADAM):
    content = content.encode() if isinstance(content, str) else content
    return read_trial(parse_design(CIBIC), content, Reading(columns, where=where))


def table(heading, *cells, ids="ABCDEFGH"):
    rows = (
        f"{name},Placebo,{n},{cell}" for n, (name, cell) in enumerate(zip(ids, cells, strict=False))
    )
    return "\n".join([f"USUBJID,TRTP,AVAL,{heading}", *rows])


def ids(found):
    return "".join(p.participant_id for p in found.state.participants.values())


@pytest.fixture(params=["adcibc.xpt", "adcibc.json"])
def adcibc(request):
    return trial_data(request.param).read_bytes()


def test_the_cdisc_pilots_week_24_counts_and_means(adcibc):
    state, warnings, _ = read(adcibc, *WEEK_24)
    scores = defaultdict(list)
    for person in state.participants.values():
        scores[person.arm].append(person.value("efficacy"))
    assert [len(scores[arm]) for arm in ARMS] == [66, 47, 40]
    assert [round(mean(scores[arm]), 4) for arm in ARMS] == [4.2576, 4.2128, 4.625]
    assert warnings == []


@pytest.mark.parametrize(
    ("where", "layout"),
    [([], r"AVISIT \(Week 8, Week 16, Week 24\).*DTYPE"), (WEEK_24[:1], r"ANL01FL \(Y, blank\)")],
)
def test_too_few_conditions_get_one_message_that_names_the_layout(adcibc, where, layout):
    with pytest.raises(Invalid, match=f"long table.*{layout}.*--where") as refusal:
        read(adcibc, *where)
    assert len(refusal.value.faults) == 1


def test_imputed_rows_get_a_warning_in_a_past_trial_too(adcibc):
    reading = Reading(ADAM, where=WEEK_24[:2])
    state, [warning] = read_past_trial(parse_design(CIBIC), adcibc, reading)
    assert warning.code == "imputed_values"
    assert warning.message.startswith(f"{state.enrolled - 153} of the rows")


@pytest.mark.parametrize("heading", ["PARAMCD", "LBTESTCD", "AVISIT", "Visit", "redcap_event_name"])
def test_a_long_table_with_one_row_each_is_refused(heading):
    with pytest.raises(Invalid, match=rf"long table, whose rows differ in {heading} \(x, y\)"):
        read(table(heading, "x", "y"))


def test_choosing_a_visit_does_not_excuse_mixed_parameters():
    with pytest.raises(Invalid, match="PARAMCD"):
        read(table("AVISIT,PARAMCD", "W4,ADAS", "W4,ALT", "W8,ALT"), "AVISIT=W4")


def test_an_unknown_layout_is_recognised_by_its_repeats():
    names = [str(number // 2) for number in range(20)]
    with pytest.raises(Invalid, match=r"differ in Besuch \(a, b\)"):
        read(table("Besuch", *"ab" * 10, ids=names))


@pytest.mark.parametrize(
    "content",
    [
        table("AVISIT", "Week 24", "WEEK 24"),
        table("AVISIT,VISIT", "Week 24,Week 24", "Week 24,Retrieval"),
        table("visit", "2026-04-03", "13/04/2026"),
        table("redcap_event_name", "week_24_arm_1", "week_24_arm_2"),
    ],
)
def test_a_table_of_one_visit_needs_no_condition(content):
    found = read(content)
    assert (ids(found), found.warnings) == ("AB", [])


def test_a_heading_that_may_name_visits_gets_a_warning():
    assert [each.code for each in read(table("Week", "23", "24")).warnings] == ["long_table"]


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        (["avisit = week 24"], "A"),
        (["AVISIT="], "B"),
        (["AVISIT=8"], "C"),
        (["AVISIT=a=b"], "D"),
        (["AVISIT=Week 24", "AVISIT=8"], "AC"),
    ],
)
def test_a_condition_matches_as_labels_do(where, kept):
    assert ids(read(table("AVISIT", "  Week 24", "", "8.0", "a=b"), *where)) == kept


@pytest.mark.parametrize(
    ("condition", "cause"),
    [
        ("AVISIT", "expected COLUMN=VALUE"),
        ("AVIST=x", "no column 'AVIST'.*did you mean 'AVISIT'"),
        ("AVISIT=Week24", "no row is left.*did you mean 'Week 24'"),
    ],
)
def test_a_condition_that_cannot_be_meant_is_refused(condition, cause):
    with pytest.raises(Invalid, match=f"where: {cause}"):
        read(table("AVISIT", "Week 24", "Week 8"), condition)


def test_a_document_gives_conditions_as_a_mapping_or_a_list():
    where = TypeAdapter(Where).validate_python
    mapping = {"AVISIT": "Week 24", "ANL01FL": ["Y"], "DTYPE": None}
    assert where(mapping) == where(WEEK_24) == tuple(WEEK_24)


@pytest.mark.parametrize("nothing", ["NA", ".", ""])
def test_a_condition_for_a_blank_finds_rs_and_sass_too(nothing):
    found = read(table("DTYPE", nothing, "LOCF", ""), "DTYPE=")
    assert (ids(found), found.warnings) == ("AC", [])


def test_a_value_is_named_if_other_conditions_leave_it_no_row():
    found = read(table("SEX,SITE", "F,1", "M,2"), "SEX=F", "SEX=M", "SITE=1")
    assert [each.message[:31] for each in found.warnings] == ["No row that is read has SEX=M; "]


def test_rows_that_are_not_marked_for_analysis_get_a_warning():
    assert [each.code for each in read(table("ANL01FL", "Y", "")).warnings] == ["not_for_analysis"]


def test_the_account_names_every_column_and_mapping():
    found = read(
        table("SEX,,RACE,", "F,1,x,", "M,2,y,"), "SEX=F", columns=ADAM | {"reason": "RACE"}
    )
    [account] = found.accounts
    assert (account.rows, account.rows_left_out) == (1, 1)
    assert account.ignored_columns == ["column 5 (no heading)", "RACE"]
    assert [each.code for each in found.warnings] == ["mapping_unused"]


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (table("Result Qualifier", "<", ""), "bounds"),
        (table("Status", "Cancelled", "Final"), "withdrawn_rows"),
        (table("LBSTRESC", "<2.2", "1").replace(",0,", ",,"), "text_results"),
    ],
)
def test_what_a_laboratory_says_beside_a_result_is_passed_on(content, code):
    [warning] = read(content).warnings
    assert (warning.code, "(line 2)" in warning.message) == (code, True)


def test_a_baseline_row_with_no_change_yet_has_no_result_in_words():
    assert read(table("AVALC", "12", "1").replace(",0,", ",,")).warnings == []


def test_ids_that_are_read_as_results_too_are_warned_of():
    [warning] = read(table("x", "", ids="7"), columns=ADAM | {"efficacy": "USUBJID"}).warnings
    assert "USUBJID was read as both `participant_id` and `efficacy`" in warning.message
