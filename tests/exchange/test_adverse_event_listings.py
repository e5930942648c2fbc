"""An ADAE lists every event, of which the design counts a few."""

import pytest

from rits.design import parse_design
from rits.design.values import parse_partial_time
from rits.errors import Invalid
from rits.exchange.analysis_table import read_trial
from rits.exchange.reading import Reading
from tests.exchange.test_cumulative_files import events
from tests.exchange.test_import import counts, send
from tests.support.designs import design_document
from tests.support.trials import ok, refused

KINDS = ["serious AE", "rash", "syncope"]
DESIGN = parse_design(
    design_document(
        adverse_events=KINDS, allocation={"method": "equal"}, covariates=[], safety=None
    )
)
PEOPLE = b"id,arm,efficacy\nP1,placebo,1\nP2,placebo,2"
ADAE = """\
USUBJID,AEDECOD,AESER,ASTDT,TRTEMFL
P1,RASH,N,2026-05-20,Y
P1,RASH,N,2026-04-01,Y
P1,HEADACHE,N,no date,Y
P2,SYNCOPE,Y,2026-03,Y
P2,HEADACHE,N,2026-01-05,
"""
MAP = {"event": "AEDECOD", "serious AE": "AESER", "onset": "ASTDT"}
EXPECTED = [{"rash": "2026-04-01"}, {"syncope": "2026-03", "serious AE": "2026-03"}]


def read(content=ADAE, columns=MAP, **options):
    found = read_trial(DESIGN, PEOPLE, Reading(columns, **options), content.encode())
    people = found.state.participants.values()
    reported = [{name: at and at[:10] for name, at in p.adverse_events.items()} for p in people]
    return reported, {each.code: each.message for each in found.warnings}


@pytest.fixture
def trial(make_trial):
    trial = make_trial(adverse_events=KINDS)
    trial.enrol(2, results=False)
    return trial


def test_an_ordinary_listing_loads_and_what_is_passed_over_is_counted(trial):
    done = ok(send(trial, ADAE, map=[f"{field}={column}" for field, column in MAP.items()]))
    assert (events(trial), done["rows_passed_over"]) == (EXPECTED, 2)
    assert "HEADACHE (lines 4, 6)" in done["warnings"][0]["message"]
    assert trial.verify().ok
    assert trial.get("auditor", "/log", format="xpt").content.count(b"AE01DTC") == 1


def test_analyze_looks_for_an_events_columns_in_the_second_table():
    reported, warnings = read()
    assert (reported, list(warnings)) == (EXPECTED, ["other_events"])


@pytest.mark.parametrize("onset", ["onset", "serious AE_onset"])
def test_a_mapped_onset_dates_a_yes_no_column_whose_other_rows_are_passed_over(onset):
    assert read(columns={"serious AE": "AESER", onset: "ASTDT"})[0] == [
        {},
        {"serious AE": "2026-03"},
    ]


def test_an_onset_that_would_date_nothing_is_refused():
    with pytest.raises(Invalid, match="map: no column reports an event for it to date"):
        read(columns={"serious AE": "AESER", "rash_onset": "ASTDT"})


def test_a_value_of_where_that_matches_no_row_is_named():
    reported, warnings = read(where=["AEDECOD=RASH", "AEDECOD=SYNCOPY"])
    assert reported == [EXPECTED[0], {}]
    assert "AEDECOD=SYNCOPY; did you mean 'SYNCOPE'" in warnings["where_unmatched"]


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("P2,RASH,N,2026-01-05,", "not_treatment_emergent"),
        ("P2,RASH,N,2026-01-05,N", "not_treatment_emergent"),
        ("P2,RASH PRURITIC,N,2026-01-05,Y", "similar_events"),
        ("P2,SYNCOPY,N,2026-01-05,Y", "similar_events"),
        ("P2,,N,2026-01-05,Y", "blank_events"),
        ("P2,RASH,,2026-01-05,Y", "blank_events"),
    ],
)
def test_a_doubtful_row_is_named(row, code):
    assert "(line 7)" in read(ADAE + row)[1][code]


@pytest.mark.parametrize("answer", ["U", "Unknown", "UNK"])
def test_an_event_of_unknown_seriousness_counts_by_its_term_and_is_named(answer):
    reported, warnings = read(f"{ADAE}P1,SYNCOPE,{answer},2026-01-05,Y")
    assert reported[0] == EXPECTED[0] | {"syncope": "2026-01-05"}
    assert "AESER is unknown (line 7)" in warnings["unknown_events"]


def test_a_column_of_seriousness_that_is_not_mapped_is_pointed_out():
    _, warnings = read(columns={"event": "AEDECOD"})
    assert "map serious AE=AESER" in warnings["event_not_read"]


def test_a_dated_row_outweighs_an_undated_one():
    assert read("id,event,onset\nP1,rash,\nP1,rash,2026-04-01", {})[0][0] == EXPECTED[0]


def test_a_later_file_gives_an_earlier_onset_only_with_a_reason(trial):
    undated, dated = "id,event\nP1,rash", "id,event,onset\nP1,rash,2026-04-01"
    ok(send(trial, undated))
    assert ok(send(trial, dated))["warnings"][0]["code"] == "already_reported"
    assert counts(send(trial, dated, reason="Onset found")) == [0, 1, 0]
    body = {"participant_id": "P1", "event": "rash", "onset": "2026-05", "reason": "Query"}
    ok(trial.post("edc", "/adverse-events", **body))
    assert len(ok(send(trial, dated, reason="Next week"))["skipped"]) == 1
    assert events(trial)[0] == {"rash": "2026-05"}


def test_a_month_is_neither_in_the_future_nor_before_a_randomization_within_it(make_trial):
    trial = make_trial(adverse_events=KINDS, mode="live", seed=None)
    month = trial.enrol(1, results=False) and trial.log()[0]["randomized_at"][:7]

    def report(event, onset):
        return trial.post("edc", "/adverse-events", participant_id="P1", event=event, onset=onset)

    assert ok(report("rash", month))["warnings"] == []
    assert ok(report("syncope", "2019"))["warnings"][0]["code"] == "before_randomization"
    refused(report("serious AE", "2999-01"), 422, "onset")


@pytest.mark.parametrize(
    ("kept", "spellings"),
    [
        ("2026-03", ["2026-03-UN", "2026-03--", "2026/3", "03/2026", "UN/03/2026", "UNMAR2026"]),
        ("2026-03", ["UNK-Mar-2026", "--MAR2026", "Mar 2026", "March, 2026", "00.03.2026"]),
        ("2026", [2026, "2026", "2026---15", "2026-UN-UN", "UNUNK2026", "UN-UNK-2026"]),
    ],
)
def test_a_partial_date_keeps_what_is_known(kept, spellings):
    assert {each: parse_partial_time(each) for each in spellings} == dict.fromkeys(spellings, kept)


@pytest.mark.parametrize("onset", ["UNK", "--03-15", "UN-UNK-UNKN"])
def test_an_event_whose_onset_has_no_year_is_kept(onset):
    reported, warnings = read(f"USUBJID,AEDECOD,AESER,ASTDT\nP1,RASH,N,{onset}")
    assert (reported[0], list(warnings)) == ({"rash": None}, ["unknown_onset"])


def test_an_event_that_was_asked_about_and_did_not_occur_is_warned_of():
    _, warnings = read("USUBJID,AEDECOD,AESER,ASTDT,AEOCCUR\nP1,RASH,N,,N\nP2,RASH,N,,")
    assert "(line 2)" in warnings["did_not_occur"]


@pytest.mark.parametrize(
    ("onset", "order", "kept"),
    [
        ("03/UN/2026", "mdy", "2026-03"),
        ("03/UN/2026", "dmy", "2026"),
        ("UN/03/2026", "mdy", "2026"),
        ("99/99/2026", None, "2026"),
        ("2026-03-15T-:30", None, "2026-03-15"),
        ("15 MAR 2026 UN:UN", None, "2026-03-15"),
    ],
)
def test_an_unknown_part_is_never_filled_from_another(onset, order, kept):
    assert parse_partial_time(onset, order)[:10] == kept


def test_a_number_that_could_be_the_day_or_the_month_needs_the_order():
    with pytest.raises(ValueError, match="dmy or mdy"):
        parse_partial_time("03/UN/2026")


@pytest.mark.parametrize(
    ("heading", "cell", "code"),
    [
        ("Deleted", "Y", "withdrawn_rows"),
        ("RecordActive", "0", "withdrawn_rows"),
        ("ASTDTF", "D", "imputed_onset"),
    ],
)
def test_what_another_column_says_against_a_row_is_passed_on(heading, cell, code):
    content = f"USUBJID,AEDECOD,AESER,ASTDT,{heading}\nP1,RASH,N,2026-03-01,{cell}\nP2,RASH,N,,"
    assert f"{heading} {cell} (line 2)" in read(content)[1][code]


def test_an_onset_that_is_not_mapped_is_pointed_out():
    assert "map onset=ASTDT" in read(columns={"event": "AEDECOD"})[1]["onset_not_read"]


def test_a_listing_with_no_mappings_is_told_of_events_too(trial):
    assert "for adverse events, to `event`" in refused(send(trial, ADAE), 422, "efficacy")["detail"]
